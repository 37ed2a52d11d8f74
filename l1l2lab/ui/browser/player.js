// Plays Algorithm 1 from iterates that the server sent once. It draws with board_drawing.js.

const FRAME_MS = 900;

class Player {
  constructor(parent) {
    this.root = element(parent, "div", { class: "board player" });
    const main = element(this.root, "div");
    this.legend = element(main, "div", { class: "legend" });
    this.plot = element(main, "svg", { class: "plot", role: "img", "aria-label": "The points, the line, and each residual as noise b and outlier part s." });
    const side = element(this.root, "div", { class: "side" });
    const tools = element(side, "div", { class: "tools" });
    this.playButton = element(tools, "button", { class: "primary" });
    this.stepButton = element(tools, "button", {}, "Step");
    element(tools, "button", {}, "Restart").onclick = () => this.go(0, false);
    this.slider = element(tools, "input", { type: "range", min: 0, "aria-label": "Step number" });
    this.formulas = [
      ["Fit: least squares, with s taken out", "g ← argmin ‖y − s − Xg‖₂,   b = y − s − Xg"],
      ["Split: what exceeds σ moves into s", "s ← s + λ (soft(s + γb, γσ) − s)"],
    ].map(([words, formula]) => {
      const box = element(side, "div", { class: "formula" });
      element(box, "b", {}, words);
      element(box, "div", {}, formula);
      return box;
    });
    this.status = element(side, "div", { class: "status" });
    element(side, "small", {}, "soft shrinks each entry toward 0 by γσ. The duality gap bounds what is left to gain.");
    this.playButton.onclick = () => this.go(this.playing || this.frame < this.last ? this.frame : 0, !this.playing);
    this.stepButton.onclick = () => this.go(this.frame + 1, false);
    this.slider.oninput = () => this.go(Number(this.slider.value), false);
    new ResizeObserver(() => this.run && this.draw(1)).observe(this.plot);
  }

  receive(run) {
    if (run.name === this.run?.name) return;
    // Even frames fit, and odd ones split.
    Object.assign(this, { run, last: 2 * run.fitted.length - 2, frame: 0 });
    this.slider.max = this.last;
    this.legend.replaceChildren();
    for (const [label, style] of [["Fit", stroke(run.colours.fit, 4)], ["±σ", { ...stroke(run.colours.fit, 13), opacity: 0.2 }], ["Noise b", stroke(run.colours.b, 4)], ["Outlier part s", striped(run.colours.s)]]) {
      const key = element(this.legend, "span");
      element(element(key, "svg"), "line", { x1: 2, x2: 30, y1: 6, y2: 6, ...style });
      key.append(label);
    }
    this.go(0, false);
  }

  go(frame, playing) {
    cancelAnimationFrame(this.request);
    [this.from, this.frame] = [this.frame, Math.min(frame, this.last)];
    this.playing = playing && this.frame < this.last;
    this.playButton.textContent = this.playing ? "Pause" : "Play";
    this.stepButton.ariaDisabled = this.frame === this.last;
    this.slider.value = this.frame;
    this.formulas.forEach((box, phase) => (box.ariaCurrent = phase === this.frame % 2 ? "step" : "false"));
    this.status.textContent = this.run.sentences[Math.ceil(this.frame / 2)];
    // Late steps are small, so they go by faster.
    const [started, length] = [performance.now(), FRAME_MS / (1 + (this.frame / 6) ** 2)];
    const tick = () => {
      const share = Math.min((performance.now() - started) / length, 1);
      this.draw(Math.min(1.4 * share, 1));
      if (share < 1) this.request = requestAnimationFrame(tick);
      else if (this.playing && this.root.isConnected) this.go(this.frame + 1 + Math.floor(this.frame / 60), true);
    };
    tick();
  }

  draw(share) {
    const { x, y, sigma, colours, ranges } = this.run;
    const between = (series, round) => series[round(this.from / 2)].map((old, i) => old + share * (series[round(this.frame / 2)][i] - old));
    const [fitted, s] = [between(this.run.fitted, Math.floor), between(this.run.s, Math.ceil)];
    const to = scales(this.plot, ...ranges, 16);
    const path = (shift) => x.map((at, i) => `${to.x(at)},${to.y(fitted[i] + shift)}`);
    this.plot.replaceChildren();
    element(this.plot, "polygon", { points: [...path(sigma), ...path(-sigma).reverse()].join(" "), fill: colours.fit, opacity: 0.17 });
    x.forEach((at, i) => {
      segment(this.plot, to, [at, fitted[i]], [at, y[i] - s[i]], { ...stroke(colours.b, 4), class: "b" });
      segment(this.plot, to, [at, y[i] - s[i]], [at, y[i]], { ...striped(colours.s), class: "s" });
      element(this.plot, "circle", { cx: to.x(at), cy: to.y(y[i]), r: x.length > 60 ? 2 : 5, fill: "currentColor" });
    });
    element(this.plot, "polyline", { points: path(0).join(" "), ...stroke(colours.fit, 4), "data-fit": "l1l2" });
  }
}

export default function ({ parentElement: parent, data: [run] }) {
  if (!parent.player?.root.isConnected) parent.player = new Player(parent);
  parent.player.receive(run);
}
