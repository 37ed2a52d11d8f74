// Input for the playground. The browser owns the points, so they move at once; the server gets
// the newest ones whenever its last answer is in, so the lines follow and no move is lost.

const RESEND_MS = 1000;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

class Board {
  constructor(parent) {
    const root = element(parent, "div", { class: "board" });
    const main = element(root, "div");
    this.legend = element(main, "div", { class: "legend" });
    this.plot = element(main, "svg", { class: "plot", role: "group", "aria-label": "Points and fitted lines" });
    this.lines = element(this.plot, "g");
    this.handles = element(this.plot, "g");
    const tools = element(main, "div", { class: "tools" });
    this.addButton = element(tools, "button", {}, "Add a point");
    this.deleteButton = element(tools, "button", {}, "Delete point");
    this.hint = element(tools, "span");
    const side = element(root, "div", { class: "side" });
    this.answerBox = element(side, "details", { class: "answer" });
    element(this.answerBox, "summary", {}, "Show the answer");
    this.answer = element(this.answerBox, "p");
    this.survival = element(side, "div", { class: "survival", role: "status" });
    this.losses = element(side, "div", { class: "losses" });
    element(side, "small", {}, "Each dot is a point's residual. Influence is its pull on the line: bounded for the robust fits, unbounded for least squares.");
    Object.assign(this, { root, chosen: null, drag: null, edits: 0, sent: 0 });
    this.listen();
    this.answerBox.addEventListener("toggle", () => drawLosses(this.losses, this.scene));
    new ResizeObserver(() => this.scene && this.draw()).observe(this.plot);
  }

  listen() {
    const { plot } = this;
    // This runs first, before the page closes an open box in answer to the same press.
    const noteOpenBox = () => {
      if (!this.root.isConnected) removeEventListener("pointerdown", noteOpenBox, true);
      this.closesABox = Boolean(document.querySelector('[data-testid="stPopoverBody"]'));
    };
    addEventListener("pointerdown", noteOpenBox, true);
    plot.addEventListener("pointerdown", (event) => this.press(event));
    plot.addEventListener("pointermove", (event) => {
      if (event.pointerId !== this.drag?.pointer) return;
      const [x, y] = this.position(event);
      this.move(this.drag.index, x + this.drag.offset[0], y + this.drag.offset[1]);
    });
    plot.addEventListener("lostpointercapture", (event) => {
      if (event.target !== plot) return;
      this.drag = null;
      this.edits++;
      this.flush();
    });
    plot.addEventListener("click", (event) => {
      if (this.pressedEmpty && !this.closesABox) this.add(...this.position(event));
    });
    plot.addEventListener("dblclick", () => this.pressedEmpty || this.justAdded || this.remove());
    // Browsers ignore touch-action on shapes inside an SVG, and would scroll the page instead.
    plot.addEventListener("touchstart", (event) => this.drag && event.preventDefault(), { passive: false });
    plot.addEventListener("keydown", (event) => this.key(event));
    plot.addEventListener("focusin", (event) => this.choose([...this.handles.children].indexOf(event.target)));
    this.addButton.addEventListener("click", () => this.add(2 + 6 * Math.random(), 8));
    this.deleteButton.addEventListener("click", () => this.remove());
  }

  receive(scene, send) {
    if (scene.lesson !== this.scene?.lesson) this.answerBox.open = false;
    if (scene.resets !== this.scene?.resets) {
      this.points = structuredClone(scene.points);
      this.mine = structuredClone(scene.mine);
      this.chosen = this.drag = null;
      this.edits = this.sent = Math.max(this.edits, scene.edits);
      this.answered = this.sent;
    }
    Object.assign(this, { scene, send, answered: Math.max(this.answered, scene.edits) });
    this.flush();
    this.draw();
  }

  flush(again = false) {
    const waiting = this.answered < this.sent;
    if (waiting && !again) return;
    clearTimeout(this.timer);
    if (!this.root.isConnected || (!waiting && this.sent === this.edits)) return;
    this.sent = ++this.edits;
    const { points, mine, edits } = this;
    this.send("edit", structuredClone({ points, mine, edits, resets: this.scene.resets, released: !this.drag }));
    this.timer = setTimeout(() => this.flush(true), RESEND_MS);
  }

  get all() {
    return [...this.points, ...(this.mine ?? [])];
  }

  get to() {
    const range = [0, this.scene.limits.side];
    return scales(this.plot, range, range, 22);
  }

  position(event) {
    const box = this.plot.getBoundingClientRect();
    const { dataX, dataY } = this.to;
    return [dataX(event.clientX - box.left - 1), dataY(event.clientY - box.top - 1)];
  }

  // The nearest handle within reach, since neighbours overlap on a phone.
  press(event) {
    if (event.button !== 0 || this.drag) return;
    const [x, y] = this.position(event);
    const { to, all } = this;
    const distances = all.map(([px, py]) => Math.hypot(to.x(px) - to.x(x), to.y(py) - to.y(y)));
    const index = distances.indexOf(Math.min(...distances));
    this.justAdded = this.pressedEmpty;
    this.pressedEmpty = distances[index] > (event.pointerType === "touch" ? 28 : 18);
    if (this.pressedEmpty) return;
    event.preventDefault();
    this.drag = { index, pointer: event.pointerId, offset: [all[index][0] - x, all[index][1] - y] };
    this.plot.setPointerCapture(event.pointerId);
    this.focus(index);
  }

  key(event) {
    if (this.chosen === null) return;
    if (event.key in ARROWS) {
      const [x, y] = this.all[this.chosen];
      const [dx, dy] = ARROWS[event.key].map((sign) => sign * (event.shiftKey ? 1 : 0.1));
      this.move(this.chosen, x + dx, y + dy);
    } else if (event.key === "Delete" || event.key === "Backspace") {
      this.remove();
    } else {
      return;
    }
    event.preventDefault();
  }

  inside(value) {
    return Math.round(1000 * Math.min(Math.max(value, 0), this.scene.limits.side)) / 1000;
  }

  move(index, x, y) {
    const point = this.all[index];
    if (index < this.points.length && !this.scene.band) point[0] = this.inside(x);
    point[1] = this.inside(y);
    this.edited();
  }

  add(x, y) {
    if (this.isFull) return;
    this.points.push([this.inside(x), this.inside(y)]);
    this.edited();
    this.focus(this.points.length - 1);
  }

  // The band is proven for these x, so its lesson only lets y change.
  get isFull() {
    return Boolean(this.scene.band) || this.points.length >= this.scene.limits.most;
  }

  get deletable() {
    const { chosen, points } = this;
    return !this.scene.band && chosen !== null && chosen < points.length && points.length > this.scene.limits.fewest;
  }

  remove() {
    if (!this.deletable) return;
    this.points.splice(this.chosen, 1);
    this.drag = null;
    this.edited();
    this.focus(Math.min(this.chosen, this.points.length - 1));
  }

  focus(index) {
    this.handles.children[index].focus({ preventScroll: true });
    this.choose(index);
  }

  choose(index) {
    this.chosen = index < 0 ? null : index;
    this.drawHandles();
  }

  edited() {
    this.edits += 1;
    this.flush();
    this.drawPlot();
  }

  draw() {
    const { survival, answer } = this.scene;
    this.survival.textContent = survival;
    this.answerBox.hidden = !answer;
    this.answer.textContent = answer?.text ?? "";
    this.answer.dataset.holds = Boolean(answer?.holds);
    drawLegend(this.legend, this.scene);
    drawLosses(this.losses, this.scene);
    this.drawPlot();
  }

  drawPlot() {
    drawLines(this.lines, this.to, this.scene, this.points, this.mine);
    this.drawHandles();
    this.root.dataset.settled = this.answered >= this.edits;
  }

  // Handles are reused, never rebuilt, so that focus and a touch in progress survive a redraw.
  drawHandles() {
    const { all, to, handles } = this;
    while (handles.children.length > all.length) handles.lastChild.remove();
    while (handles.children.length < all.length) {
      const handle = element(handles, "g", { class: "handle", tabindex: 0, role: "button" });
      element(handle, "circle", { class: "reach", r: 16 });
      element(handle, "rect", { class: "mark", x: -8, y: -8, width: 16, height: 16 });
    }
    all.forEach(([x, y], index) => {
      const handle = handles.children[index];
      const isPoint = index < this.points.length;
      handle.setAttribute("transform", `translate(${to.x(x)} ${to.y(y)})`);
      handle.setAttribute("aria-label", `${isPoint ? `Point ${index + 1}` : "My line"} at ${x}, ${y}`);
      handle.lastChild.setAttribute("rx", isPoint ? 8 : 0);
      handle.classList.toggle("chosen", index === this.chosen);
    });
    this.hint.textContent = this.scene.band ? "Only y can change here. Keys: Tab, arrows." : `${this.isFull ? "" : "Or tap an empty spot to add. "}Keys: Tab, arrows, Delete.`;
    this.addButton.disabled = this.isFull;
    this.deleteButton.disabled = !this.deletable;
  }
}

export default function ({ parentElement, data, setStateValue }) {
  if (!parentElement.board?.root.isConnected) parentElement.board = new Board(parentElement);
  parentElement.board.receive(data[0], setStateValue);
}
