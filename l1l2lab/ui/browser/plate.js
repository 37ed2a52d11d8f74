// A plate as a heat map, on which wells are selected and marked. Text goes in by textContent.

const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };
const KINDS = { standard: "Standard", blank: "Blank", sample: "Sample", empty: "Empty" };
const HINTS = {
  standard: ["Concentration: 1000 ng/mL, or 0; 5; 10", "Step, such as 2"],
  sample: ["Name", "Dilution, such as 1:10"],
};
const DRAFT_MS = 250;

class Plate {
  constructor(parent, { letters, columns }) {
    this.root = add(parent, "div", { className: "plate" });
    const table = add(add(this.root, "div", { className: "wells" }), "table", { role: "grid", ariaLabel: "Wells", ariaMultiSelectable: "true" });
    const head = add(table, "tr");
    add(head, "th", { textContent: "Row" });
    for (let column = 1; column <= columns; column++) add(head, "th", { textContent: column, scope: "col" });
    this.cells = letters.map((letter, row) => {
      const line = add(table, "tr");
      add(line, "th", { textContent: letter, scope: "row" });
      return Array.from({ length: columns }, (_, column) => {
        const cell = add(line, "td", { role: "gridcell", tabIndex: row || column ? -1 : 0 });
        cell.dataset.well = letter + (column + 1);
        cell.onpointerdown = (event) => this.press(event, [row, column]);
        cell.onpointerenter = (event) => event.buttons && event.pointerType !== "touch" && this.select([row, column], true);
        cell.onkeydown = (event) => this.key(event, [row, column]);
        return cell;
      });
    });
    this.wells = {};
    this.drafts = Date.now();
    this.buildForm();
    add(this.root, "small", { textContent: "Drag over wells, tap two corners, or use the arrows with Shift and then Enter. A series runs along the longer side. Flagged wells have a ring and ✕." });
    this.select([0, 0], false, false);
    whileShown(this.root, () => this.offerLayouts());
  }

  buildForm() {
    const form = add(this.root, "form", { oninput: () => this.refresh(), onsubmit: (event) => this.mark(event) });
    this.kind = add(form, "select", { ariaLabel: "Kind of well" });
    for (const [value, textContent] of Object.entries(KINDS)) add(this.kind, "option", { value, textContent });
    this.kind.value = "sample";
    this.text = add(form, "input", { type: "text", ariaLabel: "What is in the selected wells" });
    this.dilution = add(form, "input", { type: "text", className: "short" });
    this.counting = add(form, "label");
    this.numbered = add(this.counting, "input", { type: "checkbox" });
    this.counting.append(" Number them");
    add(form, "button", { textContent: "Mark" });
    this.exclude = add(form, "button", { type: "button", onclick: (event) => event.detail < 2 && this.send("act", { wells: this.selected, exclude: !this.areExcluded }) });
    this.reuse = add(form, "select", { ariaLabel: "Use the layout of", onchange: () => this.useLayout() });
    this.preview = add(this.root, "output", { ariaLabel: "Preview" });
  }

  get fields() {
    return { wells: this.selected, kind: this.kind.value, text: this.text.value, dilution: this.dilution.value, numbered: this.numbered.checked };
  }

  get lacksText() {
    return this.kind.value in HINTS && !this.text.value.trim();
  }

  get areExcluded() {
    return this.selected.every(([row, column]) => this.wells[this.cells[row][column].dataset.well]?.excluded);
  }

  // Show the fields that this kind of well has, and ask the server what they would give.
  refresh() {
    const hints = HINTS[this.kind.value];
    this.text.hidden = this.dilution.hidden = !hints;
    this.counting.hidden = this.kind.value !== "sample";
    [this.text.placeholder, this.dilution.placeholder] = hints ?? ["", ""];
    this.dilution.ariaLabel = this.dilution.placeholder.split(",")[0];
    this.exclude.textContent = this.areExcluded ? "Bring back" : "Exclude";
    this.preview.textContent = "";
    clearTimeout(this.timer);
    const number = ++this.drafts;
    if (hints && !this.lacksText) this.timer = setTimeout(() => this.send("draft", { ...this.fields, number }), DRAFT_MS);
  }

  // The text is gone after a first click, so a second one does nothing.
  mark(event) {
    event.preventDefault();
    if (this.lacksText) return;
    this.send("act", this.fields);
    this.sent = [this.text.value, this.dilution.value];
    this.text.value = this.dilution.value = "";
    this.awaitsCorner = false;
    this.refresh();
    this.cells[this.end[0]][this.end[1]].focus();
  }

  press(event, place) {
    const byTouch = event.pointerType === "touch";
    this.select(place, event.shiftKey || (byTouch && this.awaitsCorner));
    this.awaitsCorner = byTouch && !this.awaitsCorner;
  }

  select(place, extend, focus = true) {
    [this.start, this.end] = [extend ? this.start : place, place];
    const within = (at, axis) => (at - this.start[axis]) * (at - place[axis]) <= 0;
    this.selected = [];
    this.cells.forEach((line, row) => line.forEach((cell, column) => {
      cell.ariaSelected = within(row, 0) && within(column, 1);
      cell.tabIndex = row === place[0] && column === place[1] ? 0 : -1;
      if (cell.ariaSelected === "true") this.selected.push([row, column]);
    }));
    if (focus) this.cells[place[0]][place[1]].focus({ preventScroll: true });
    this.refresh();
  }

  key(event, [row, column]) {
    const [down, right] = ARROWS[event.key] ?? [];
    if (event.key === "Enter") (this.text.hidden ? this.kind : this.text).focus();
    else if (this.cells[row + down]?.[column + right]) this.select([row + down, column + right], event.shiftKey);
    else return;
    event.preventDefault();
  }

  receive({ wells, contents, isRefused, preview }, send) {
    Object.assign(this, { send, wells });
    if (isRefused && this.sent && !this.text.value) [this.text.value, this.dilution.value] = this.sent;
    if (isRefused) this.sent = null;
    if (preview?.number === this.drafts) this.preview.textContent = preview.text;
    this.exclude.textContent = this.areExcluded ? "Bring back" : "Exclude";
    for (const cell of this.cells.flat()) {
      const { well } = cell.dataset;
      const { value = "no reading", shade = 0, flagged = false, excluded = false } = wells[well] ?? {};
      cell.textContent = (flagged ? "✕ " : "") + (contents[well] ?? "");
      cell.title = cell.ariaLabel = `${well}: ${value}, ${contents[well] ?? "not marked"}${flagged ? ", flagged" : ""}${excluded ? ", excluded" : ""}`;
      cell.className = excluded ? "excluded" : flagged ? "flagged" : "";
      cell.style.background = well in wells ? `hsl(205 85% ${96 - 38 * shade}%)` : "";
    }
    this.offerLayouts();
  }

  offerLayouts() {
    const layouts = window.l1l2Autosave?.layouts(this.cells[0].length) ?? [];
    if (JSON.stringify(layouts) === JSON.stringify(this.layouts)) return;
    this.layouts = layouts;
    this.reuse.hidden = !layouts.length;
    this.reuse.replaceChildren();
    add(this.reuse, "option", { textContent: "Use the layout of…" });
    for (const { name, contents } of layouts) {
      const count = Object.values(contents).filter(Boolean).length;
      add(this.reuse, "option", { textContent: `${name} (${count} wells)` });
    }
  }

  useLayout() {
    const layout = this.layouts[this.reuse.selectedIndex - 1];
    this.reuse.selectedIndex = 0;
    if (layout) this.send("act", { contents: layout.contents });
  }
}

export default function ({ parentElement: parent, data: [data], setTriggerValue }) {
  if (!parent.plate?.root.isConnected) parent.plate = new Plate(parent, data);
  parent.plate.receive(data, setTriggerValue);
}
