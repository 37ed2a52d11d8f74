// A plate as a heat map, on which wells are selected and marked. Text goes in by textContent.

const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };
const LAYOUT_VERSION = 1;
const MOST_LAYOUTS = 6;

// The layouts of the latest analyses, the newest first. docs/formats.md describes them.
function rememberedLayouts() {
  try {
    const stored = JSON.parse(localStorage.l1l2Layout ?? "{}");
    if (stored.version === undefined) return stored.contents ? [{ identity: "", time: Date.now(), ...stored }] : [];
    return stored.version === LAYOUT_VERSION ? stored.layouts : [];
  } catch {
    return [];
  }
}

function remember(layout) {
  const others = rememberedLayouts().filter((each) => each.identity !== layout.identity);
  const layouts = [{ ...layout, time: Date.now() }, ...others].slice(0, MOST_LAYOUTS);
  try {
    localStorage.l1l2Layout = JSON.stringify({ version: LAYOUT_VERSION, layouts });
  } catch {
    // The plate works without a memory, where the browser refuses one.
  }
}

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
        cell.onpointerdown = (event) => this.select([row, column], event.shiftKey || (event.pointerType === "touch" && (this.second = !this.second) === false));
        cell.onpointerenter = (event) => event.buttons && event.pointerType !== "touch" && this.select([row, column], true);
        cell.onkeydown = (event) => this.key(event, [row, column]);
        return cell;
      });
    });
    const form = add(this.root, "form");
    this.text = add(form, "input", { type: "text", ariaLabel: "What is in the selected wells", placeholder: "standards from 1000, halving · blank · a name · samples P01" });
    add(form, "button", { textContent: "Mark" });
    this.reuse = add(form, "button", { type: "button", textContent: "Use the last layout", onclick: () => this.send("act", { contents: this.offered.contents }) });
    form.onsubmit = (event) => {
      event.preventDefault();
      this.send("act", { wells: this.selected, text: this.text.value });
      this.sent = this.text.value;
      this.text.value = "";
      this.cells[this.end[0]][this.end[1]].focus();
    };
    add(this.root, "small", { textContent: "Drag over wells, or use the arrows with Shift and then Enter. Say what is in them; an empty text clears them. Flagged wells have a ring and ✕." });
    this.select([0, 0], false, false);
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
  }

  key(event, [row, column]) {
    const [down, right] = ARROWS[event.key] ?? [];
    if (event.key === "Enter") this.text.focus();
    else if (this.cells[row + down]?.[column + right]) this.select([row + down, column + right], event.shiftKey);
    else return;
    event.preventDefault();
  }

  receive({ wells, contents, columns, identity, hasStandards, isRefused }, send) {
    this.send = send;
    if (isRefused && this.sent) {
      this.text.value ||= this.sent;
      this.sent = "";
    }
    for (const cell of this.cells.flat()) {
      const { well } = cell.dataset;
      const { value = "no reading", shade = 0, flagged = false } = wells[well] ?? {};
      cell.textContent = (flagged ? "✕ " : "") + (contents[well] ?? "");
      cell.title = cell.ariaLabel = `${well}: ${value}, ${contents[well] ?? "not marked"}${flagged ? ", flagged" : ""}`;
      cell.className = flagged ? "flagged" : "";
      cell.style.background = well in wells ? `hsl(205 85% ${96 - 38 * shade}%)` : "";
    }
    // A few first marks are no layout yet, and must not hide a whole one.
    if (hasStandards) remember({ identity, columns, contents });
    this.offered = rememberedLayouts().find((each) => each.columns === columns && each.identity !== identity);
    this.reuse.hidden = hasStandards || !this.offered;
  }
}

export default function ({ parentElement: parent, data: [data], setTriggerValue }) {
  if (!parent.plate?.root.isConnected) parent.plate = new Plate(parent, data);
  parent.plate.receive(data, setTriggerValue);
}
