// The whole table, of which the server sends one window at a time. Text goes in by textContent.

const ROW_PIXELS = 30;
const VISIBLE = 12;
// Browsers limit an element's height, so beyond this a pixel of scrolling is several rows.
const TALLEST = 4e6;

class Rows {
  constructor(parent) {
    this.box = add(parent, "div", { className: "rows", tabIndex: 0 });
    this.table = add(this.box, "table");
    this.spacer = add(this.box, "div");
    this.box.addEventListener("scroll", () => this.first !== this.top && this.draw());
  }

  receive(view, send) {
    Object.assign(this, { view, send });
    this.spacer.style.height = `${Math.min(Math.max(view.count - VISIBLE, 0) * ROW_PIXELS, TALLEST)}px`;
    if (!this.table.querySelector("input[type=text]")) this.draw();
    if (view.isRefused && this.sent) this.reopen(this.sent);
  }

  // A correction that was refused comes back as it was typed.
  reopen({ row, column, text, value }) {
    this.sent = null;
    const cell = this.table.querySelector(`[data-place="${row} ${column}"]`);
    if (cell) this.edit(cell, row, column, text, value);
  }

  get top() {
    const room = this.box.scrollHeight - this.box.clientHeight;
    return this.view.count > VISIBLE && room ? Math.round(Math.min(this.box.scrollTop / room, 1) * (this.view.count - VISIBLE)) : 0;
  }

  draw() {
    const { view, table } = this;
    const first = (this.first = this.top);
    const last = Math.min(first + VISIBLE, view.count);
    clearTimeout(this.timer);
    if (first < view.start || last > view.start + view.rows.length) {
      this.timer = setTimeout(() => this.send("act", { kind: "scroll", first }), 60);
    }
    const focused = document.activeElement?.dataset.place;
    table.replaceChildren();
    const head = add(add(table, "thead"), "tr");
    add(head, "th", { textContent: "Use" });
    view.header.forEach((name, column) => {
      const arrow = column === view.sorted ? (view.descending ? " ▼" : " ▲") : "";
      const sort = () => {
        this.box.scrollTop = 0;
        this.send("act", { kind: "sort", column });
      };
      add(add(head, "th"), "button", { textContent: name + arrow, onclick: sort }).dataset.place = `head ${column}`;
    });
    const body = add(table, "tbody");
    for (let index = first; index < last; index++) this.drawRow(add(body, "tr"), view.rows[index - view.start]);
    if (focused) table.querySelector(`[data-place="${focused}"]`)?.focus({ preventScroll: true });
  }

  drawRow(line, row) {
    if (!row) return add(line, "td", { textContent: "…" });
    const { number, cells, used, usable, was } = row;
    line.className = used ? row.flagged ? "flagged" : "" : "unused";
    const toggle = () => this.send("act", { kind: "toggle", row: number });
    const box = add(add(line, "td"), "input", { type: "checkbox", checked: used, disabled: !usable, onchange: toggle });
    box.ariaLabel = `Use row ${number}`;
    box.dataset.place = `use ${number}`;
    cells.forEach((text, column) => {
      const cell = add(line, "td", { textContent: text });
      if (column < this.view.fixed) return;
      if (column in was) Object.assign(cell, { className: "corrected", title: `Was: ${was[column]}` });
      cell.tabIndex = 0;
      cell.dataset.place = `${number} ${column}`;
      // A first tap selects, since phones do not all send a double click.
      cell.addEventListener("pointerdown", () => (this.wasFocused = document.activeElement === cell));
      cell.addEventListener("click", () => this.wasFocused && this.edit(cell, number, column, text));
      cell.addEventListener("keydown", (event) => {
        if (event.key === "Enter" && event.target === cell) this.edit(cell, number, column, text);
      });
    });
  }

  edit(cell, row, column, text, typed = text) {
    if (cell.firstElementChild) return;
    cell.replaceChildren();
    const input = add(cell, "input", { type: "text", value: typed, ariaLabel: "New value", size: Math.max(text.length, 6) });
    input.focus();
    input.select();
    input.onkeydown = (event) => {
      if (event.key === "Escape") input.value = text;
      if (event.key === "Escape" || event.key === "Enter") cell.focus();
    };
    input.onblur = () => {
      const { value } = input;
      input.onblur = null;
      cell.textContent = text;
      if (value === text || value === typed) return;
      this.sent = { row, column, text, value };
      this.send("act", { kind: "correct", row, column, text: value });
    };
  }
}

export default function ({ parentElement, data: [data], setTriggerValue }) {
  if (!parentElement.rows?.box.isConnected) parentElement.rows = new Rows(parentElement);
  parentElement.rows.receive(data, setTriggerValue);
}
