// A sheet as it is in the file, on which a range is selected and given a role. Text goes in by
// textContent. Without rows, this only offers the ranges of an earlier file of the same form.

const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };
const ROLES = { table: "A table", x: "x", readings: "Readings", names: "Names", layout: "Plate layout" };

function offerRanges(parent, form, send) {
  const box = parent.querySelector(".sheet") ?? add(parent, "div", { className: "sheet" });
  if (!box.update) whileShown(box, () => box.update());
  box.update = () => {
    const offered = window.l1l2Autosave?.ranges(form);
    box.classList.toggle("offer", Boolean(offered));
    if (!offered) return box.replaceChildren();
    const textContent = `Read it like the last file of this form: ${offered.cells.join(", ")}`;
    Object.assign(box.firstChild ?? add(box, "button"), { textContent, onclick: () => send("act", offered) });
  };
  box.update();
}

const letters = (column) => (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));

class Sheet {
  constructor(parent, { file, rows, width, isCut }) {
    Object.assign(this, { file, numbers: rows.map(([number]) => number), selected: [], painted: [] });
    this.root = add(parent, "div", { className: "sheet" });
    this.legend = add(this.root, "div", { className: "roles" });
    this.table = add(add(this.root, "div", { className: "cells" }), "table", { role: "grid", ariaLabel: "The sheet", ariaMultiSelectable: "true" });
    const head = add(this.table, "tr");
    add(head, "th", { textContent: "Row" });
    for (let column = 0; column < width; column++) add(head, "th", { textContent: letters(column), scope: "col" });
    this.cells = rows.map(([number, texts], row) => {
      const line = add(this.table, "tr", { className: row && number > rows[row - 1][0] + 1 ? "after-gap" : "" });
      add(line, "th", { textContent: number, scope: "row" });
      return Array.from({ length: width }, (_, column) => add(line, "td", { textContent: texts[column] ?? "", place: [row, column] }));
    });
    const form = add(this.root, "form", { onsubmit: (event) => event.preventDefault() });
    this.range = add(form, "input", { type: "text", ariaLabel: "Range", placeholder: "A5:D40" });
    add(form, "span", { textContent: "is" });
    for (const [role, textContent] of Object.entries(ROLES)) add(form, "button", { type: "button", textContent, onclick: () => this.give(role) });
    this.reset = add(form, "button", { type: "button", textContent: "Start over", onclick: () => this.send("act", { role: "" }) });
    const cut = isCut ? " Not every cell is drawn: type a range to reach the others." : "";
    add(this.root, "small", { textContent: `Drag over cells, tap two corners, use the arrows with Shift, or type a range.${cut}` });
    this.listen();
    this.focusOn(this.cells[0]?.[0], false);
  }

  listen() {
    const { table } = this;
    table.onpointerdown = (event) => {
      this.byTouch = event.pointerType === "touch";
      if (event.target.place && !this.byTouch) this.select(event.target.place, event.shiftKey);
    };
    // A finger that scrolls makes no click, so only a tap selects.
    table.onclick = ({ target }) => {
      if (!target.place || !this.byTouch) return;
      this.select(target.place, this.awaitsCorner);
      this.awaitsCorner = !this.awaitsCorner;
    };
    table.onpointerover = (event) => event.buttons && !this.byTouch && this.start && event.target.place && this.select(event.target.place, true);
    table.onkeydown = (event) => {
      const [[row, column], [down, right]] = [event.target.place, ARROWS[event.key] ?? []];
      this.start ??= [row, column];
      if (event.key === "Enter") this.range.focus();
      else if (this.cells[row + down]?.[column + right]) this.select([row + down, column + right], event.shiftKey, true);
      else return;
      event.preventDefault();
    };
  }

  focusOn(cell, takesFocus, scrolls = false) {
    this.current?.removeAttribute("tabindex");
    this.current = cell;
    cell?.setAttribute("tabindex", 0);
    if (takesFocus) cell.focus({ preventScroll: !scrolls });
  }

  select(place, extend, scrolls) {
    if (!extend || !this.start) this.start = place;
    const [[top, bottom], [left, right]] = [0, 1].map((axis) => [this.start[axis], place[axis]].sort((a, b) => a - b));
    this.selected.forEach((cell) => cell.removeAttribute("aria-selected"));
    this.selected = this.cells.slice(top, bottom + 1).flatMap((line) => line.slice(left, right + 1));
    this.selected.forEach((cell) => cell.setAttribute("aria-selected", "true"));
    this.range.value = `${letters(left)}${this.numbers[top]}:${letters(right)}${this.numbers[bottom]}`;
    this.focusOn(this.cells[place[0]][place[1]], true, scrolls);
  }

  give(role) {
    this.awaitsCorner = false;
    this.send("act", { role, range: this.range.value });
  }

  receive({ painted, legend, hasMarks }, send) {
    this.send = send;
    this.reset.hidden = !hasMarks;
    const key = JSON.stringify([painted, legend]);
    if (key === this.key) return;
    this.key = key;
    this.legend.replaceChildren();
    legend.forEach(({ role, text }) => add(this.legend, "span", { className: `as-${role}`, textContent: text }));
    this.cells.forEach((line, row) => {
      const own = painted.filter(([, top, , bottom]) => top <= this.numbers[row] && this.numbers[row] <= bottom);
      line.forEach((cell, column) => {
        const [role] = own.findLast(([, , left, , right]) => left <= column && column <= right) ?? [];
        cell.className = role ? `as-${role}` : "";
      });
    });
  }
}

export default function ({ parentElement: parent, data: [data], setTriggerValue }) {
  if (!data.rows) return offerRanges(parent, data.form, setTriggerValue);
  if (!parent.sheet?.root.isConnected || parent.sheet.file !== data.file) {
    parent.sheet?.root.remove();
    parent.sheet = new Sheet(parent, data);
  }
  parent.sheet.receive(data, setTriggerValue);
}
