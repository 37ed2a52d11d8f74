// A screen's table, with its small panels or its plate. Text goes in by textContent. The panels
// are SVG that the server makes from numbers alone.

// Viridis, which reads in grey and to the colour-blind.
const SHADES = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];

function shadeOf(share) {
  const place = Math.min(share, 0.9999) * (SHADES.length - 1);
  const below = Math.floor(place);
  return `color-mix(in srgb, ${SHADES[below + 1]} ${100 * (place - below)}%, ${SHADES[below]})`;
}

function fillChoice(select, options, chosen) {
  const known = JSON.stringify(options);
  if (select.known !== known) {
    select.known = known;
    select.replaceChildren();
    for (const [value, textContent] of options) add(select, "option", { value, textContent });
  }
  select.value = chosen;
}

class Screen {
  constructor(parent) {
    this.box = add(parent, "div", { className: "screen" });
    const filter = () => {
      clearTimeout(this.typing);
      this.act({ kind: "filter", show: this.kind.value, search: this.search.value, colour: this.colour.value });
    };
    const tools = add(this.box, "div", { className: "tools" });
    this.kind = add(tools, "select", { ariaLabel: "Groups to list", onchange: filter });
    this.search = add(tools, "input", { type: "search", ariaLabel: "Filter the groups" });
    this.search.oninput = () => {
      clearTimeout(this.typing);
      this.typing = setTimeout(filter, 300);
    };
    const pager = add(tools, "span", { className: "pager" });
    const turn = (step) => () => this.act({ kind: "page", page: this.view.page + step });
    this.back = add(pager, "button", { textContent: "‹", ariaLabel: "Previous page", onclick: turn(-1) });
    this.place = add(pager, "output");
    this.forth = add(pager, "button", { textContent: "›", ariaLabel: "Next page", onclick: turn(1) });
    const side = add(this.box, "div", { className: "tools side" });
    this.colour = add(side, "select", { ariaLabel: "Picture", onchange: filter });
    add(side, "span", { textContent: "Click a group to open it.", className: "footnote" });
    const list = add(this.box, "div", { className: "list" });
    this.scroller = add(list, "div", { className: "scroller", tabIndex: 0 });
    this.table = add(this.scroller, "table");
    this.note = add(list, "div", { className: "footnote" });
    this.picture = add(this.box, "div", { className: "picture" });
  }

  receive(view, send) {
    this.act = (act) => send("act", act);
    const text = JSON.stringify(view);
    if (text === this.shown) return;
    const isOtherPage = this.view?.rows[0]?.at !== view.rows[0]?.at;
    Object.assign(this, { view, shown: text });
    const focused = this.box.contains(document.activeElement) && document.activeElement.dataset.place;
    this.drawTools();
    this.drawTable();
    this.picture.replaceChildren();
    if (view.plate) this.drawPlate();
    else this.drawPanels();
    if (isOtherPage) this.scroller.scrollTop = 0;
    if (focused) this.box.querySelector(`[data-place="${focused}"]`)?.focus({ preventScroll: true });
  }

  open(at) {
    this.act({ kind: "open", at });
    // The group is drawn below the table, where it would go unseen.
    const deadline = performance.now() + 15000;
    clearInterval(this.seeking);
    this.seeking = setInterval(() => {
      const heading = this.view.open === at && document.querySelector(".st-key-open_group");
      const isDrawn = heading && document.querySelector(".st-key-overview .js-plotly-plot");
      if (isDrawn) heading.scrollIntoView({ block: "start" });
      if (isDrawn || performance.now() > deadline) clearInterval(this.seeking);
    }, 100);
  }

  drawTools() {
    const { view } = this;
    fillChoice(this.kind, view.kinds.map((kind) => [kind, kind]), view.kind);
    const plates = view.colours.map((title) => [title, `Plate: ${title}`]);
    fillChoice(this.colour, [["", "Small panels"], ...plates], view.plate ? view.colour : "");
    this.colour.hidden = !plates.length;
    this.search.placeholder = `A name, or ${view.example}`;
    if (document.activeElement !== this.search) this.search.value = view.search;
    const last = view.first + view.rows.length;
    const count = (number) => number.toLocaleString("en");
    this.place.textContent = view.count ? `${count(view.first + 1)}–${count(last)} of ${count(view.count)}` : "None";
    this.back.disabled = view.page === 0;
    this.forth.disabled = last >= view.count;
    this.note.textContent = view.note;
  }

  drawTable() {
    const { view, table } = this;
    table.replaceChildren();
    const head = add(add(table, "thead"), "tr");
    view.header.forEach((name, column) => {
      const cell = add(head, "th", { scope: "col" });
      if (column === view.sorted) cell.ariaSort = view.descending ? "descending" : "ascending";
      const sort = () => this.act({ kind: "sort", column });
      add(cell, "button", { textContent: name, onclick: sort }).dataset.place = `head ${column}`;
    });
    const body = add(table, "tbody");
    if (!view.rows.length) add(add(body, "tr"), "td", { textContent: view.empty, colSpan: view.header.length });
    for (const { at, cells, picture, responds, converged } of view.rows) {
      const line = add(body, "tr");
      line.classList.toggle("responds", responds === true);
      line.classList.toggle("open", at === view.open);
      const [[name], ...others] = cells;
      const first = add(line, "th", { scope: "row" });
      if (picture) {
        line.onclick = () => this.open(at);
        add(first, "button", { textContent: name }).dataset.place = `row ${at}`;
      } else first.textContent = name;
      for (const [text, limits] of others) {
        const cell = add(line, "td", { textContent: text });
        if (limits) add(cell, "small", { textContent: limits });
      }
      // The note says so too, but may be scrolled out of view.
      if (!converged) add(line.cells[1], "small", { textContent: "not converged" });
    }
  }

  drawPanels() {
    const { view } = this;
    const grid = add(this.picture, "div", { className: "panels" });
    for (const { at, cells, picture, converged } of view.rows) {
      if (!picture) continue;
      const name = cells[0][0];
      const panel = add(grid, "button", { title: name, onclick: () => this.open(at) });
      panel.dataset.place = `panel ${at}`;
      panel.classList.toggle("open", at === view.open);
      add(panel, "span", { textContent: name });
      if (!converged) add(panel, "span", { textContent: "not converged" });
      panel.insertAdjacentHTML("beforeend", picture);
    }
    add(this.picture, "div", { className: "footnote", textContent: view.axes });
  }

  drawPlate() {
    const { view } = this;
    const { letters, columns, wells, ends } = view.plate;
    const ariaLabel = `The plate, coloured by ${view.colour}. The table has the same values.`;
    const grid = add(this.picture, "div", { className: "map", role: "img", ariaLabel });
    grid.style.gridTemplateColumns = `auto repeat(${columns}, minmax(0, 1fr))`;
    const put = (row, column, properties) => {
      const cell = add(grid, "div", properties);
      cell.style.gridArea = `${row + 2} / ${column + 2}`;
      return cell;
    };
    // A large plate has room for only some of its labels.
    const step = Math.ceil(columns / 24);
    letters.forEach((textContent, row) => row % step || put(row, -1, { textContent }));
    for (let column = 0; column < columns; column += step) put(-1, column, { textContent: column + 1 });
    const key = add(this.picture, "div", { className: "key" });
    add(key, "span", { textContent: ends[0] });
    add(key, "i").style.background = `linear-gradient(to right, ${SHADES})`;
    add(key, "span", { textContent: ends[1] });
    const hint = "A hollow well has no such value, or is filtered out.";
    const reading = add(this.picture, "div", { className: "footnote", textContent: hint });
    grid.onpointerleave = () => (reading.textContent = hint);
    for (const { at, place, shade, text, fitted } of wells) {
      const well = put(...place, { className: "well", title: text });
      if (fitted) well.onclick = () => this.open(at);
      well.onpointerenter = () => (reading.textContent = text);
      well.classList.toggle("open", at === view.open);
      if (shade !== null) well.style.background = shadeOf(shade);
    }
  }
}

export default function ({ parentElement, data: [data], setTriggerValue }) {
  if (!parentElement.screen?.box.isConnected) parentElement.screen = new Screen(parentElement);
  parentElement.screen.receive(data, setTriggerValue);
}
