// Draws a scene from teaching/playground.py. Nothing is fitted here, and text goes in by textContent.

const DASHES = { solid: "none", dash: "11 7", dot: "1 7", dashdot: "12 5 3 5" };

function element(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function stroke(colour, width, dash = "solid") {
  return {
    fill: "none",
    stroke: colour,
    "stroke-width": width,
    "stroke-dasharray": DASHES[dash],
    "stroke-linecap": dash === "dot" ? "round" : "butt",
  };
}

// s differs from b by more than its colour.
function striped(colour) {
  return { ...stroke(colour, 7), "stroke-dasharray": "3 2" };
}

// Maps data to pixels and back, with a margin so that points on the edge can be grabbed.
function scales(svg, [x0, x1], [y0, y1], margin) {
  const width = svg.clientWidth - 2 * margin;
  const height = svg.clientHeight - 2 * margin;
  return {
    x: (value) => margin + ((value - x0) / (x1 - x0)) * width,
    y: (value) => margin + ((y1 - value) / (y1 - y0)) * height,
    dataX: (pixel) => x0 + ((pixel - margin) / width) * (x1 - x0),
    dataY: (pixel) => y1 - ((pixel - margin) / height) * (y1 - y0),
  };
}

function segment(parent, to, [x1, y1], [x2, y2], style) {
  element(parent, "line", { x1: to.x(x1), y1: to.y(y1), x2: to.x(x2), y2: to.y(y2), ...style });
}

function polyline(parent, to, path, style) {
  element(parent, "polyline", { points: path.map(([x, y]) => `${to.x(x)},${to.y(y)}`).join(" "), ...style });
}

function drawLines(layer, to, scene, points, mine) {
  const { side } = scene.limits;
  const ends = ([a, b], shift = 0) => [-1, side + 1].map((x) => [x, a + b * x + shift]);
  layer.replaceChildren();
  for (let tick = 0; tick <= side; tick += 2) {
    segment(layer, to, [tick, 0], [tick, side], stroke("#8882", 1));
    segment(layer, to, [0, tick], [side, tick], stroke("#8882", 1));
    element(layer, "text", { x: to.x(tick), y: to.y(0) + 15, "text-anchor": "middle" }, tick);
    if (tick) element(layer, "text", { x: to.x(0) - 4, y: to.y(tick) + 4, "text-anchor": "end" }, tick);
  }
  if (scene.truth) polyline(layer, to, scene.truth, { ...stroke(scene.colours.truth, 9), opacity: 0.35, "data-truth": "" });
  if (scene.fits.length) {
    const { coef, colour, path } = scene.fits[0];
    const edge = (shift) => path?.map(([x, y]) => [x, y + shift]) ?? ends(coef, shift);
    const corners = [...edge(scene.sigma), ...edge(-scene.sigma).reverse()];
    const proven = scene.band && [...scene.band.map(([x, low]) => [x, low]), ...scene.band.map(([x, , high]) => [x, high]).reverse()];
    const outline = (proven ?? corners).map(([x, y]) => `${to.x(x)},${to.y(y)}`).join(" ");
    element(layer, "polygon", { points: outline, fill: colour, opacity: proven ? 0.25 : 0.17 });
    // The stem of a moving point stays attached to it until its new split arrives.
    if (points.length === scene.b.length) {
      points.forEach(([x, y], i) => {
        const fitted = path ? scene.fitted[i] : coef[0] + coef[1] * x;
        const split = fitted + scene.b[i];
        segment(layer, to, [x, fitted], [x, split], stroke(scene.colours.b, 4));
        segment(layer, to, [x, split], [x, y], striped(scene.colours.s));
      });
    }
  }
  for (const fit of [...scene.fits, ...scene.checks]) {
    const style = { ...stroke(fit.colour, 4, fit.dash), "data-fit": fit.name };
    if (fit.path) polyline(layer, to, fit.path, style);
    else segment(layer, to, ...ends(fit.coef), style);
  }
  if (mine) {
    const slope = (mine[1][1] - mine[0][1]) / (mine[1][0] - mine[0][0]);
    segment(layer, to, ...ends([mine[0][1] - slope * mine[0][0], slope]), stroke("currentColor", 2));
  }
  scene.remarks.forEach((text, line) => element(layer, "text", { class: "remark", x: 30, y: 17 + 17 * line }, text));
}

function drawLegend(legend, scene) {
  const keys = scene.keys.map((fit) => [fit.label, stroke(fit.colour, 4, fit.dash)]);
  if (scene.truth) keys.push(["Truth", { ...stroke(scene.colours.truth, 9), opacity: 0.35 }]);
  keys.push([scene.band ? "Proven band" : "±σ", { ...stroke(scene.keys[0].colour, 13), opacity: 0.2 }]);
  keys.push(["Noise b", stroke(scene.colours.b, 4)], ["Outlier part s", striped(scene.colours.s)]);
  legend.replaceChildren();
  for (const [label, style] of keys) {
    const key = element(legend, "span");
    element(element(key, "svg"), "line", { x1: 2, x2: 30, y1: 6, y2: 6, ...style });
    key.append(label);
  }
}

function drawLosses(panel, scene) {
  panel.replaceChildren();
  const charts = scene.fits.flatMap((fit) => {
    const column = element(panel, "div", { class: "loss" });
    element(column, "b", { style: `border-bottom: 3px solid ${fit.colour}` }, fit.label);
    element(column, "span", {}, `Loss ${fit.loss.toFixed(2)}`);
    if (fit.myLoss !== null) element(column, "span", { class: "mine" }, `My line ${fit.myLoss.toFixed(2)}`);
    const loss = element(column, "svg", { "aria-hidden": true });
    element(column, "span", {}, "Influence");
    return [[fit, loss, 1], [fit, element(column, "svg", { "aria-hidden": true }), 2]];
  });
  // One scale for the three columns, so that their heights compare.
  const reach = scene.fits[0]?.curve[0].at(-1);
  const top = Math.max(...scene.fits.map((fit) => fit.curve[1].at(-1)));
  const drawn = charts.map(([, svg, row]) => scales(svg, [-reach, reach], row === 1 ? [0, top] : [-reach, reach], 6));
  charts.forEach(([fit, svg, row], index) => {
    const to = drawn[index];
    segment(svg, to, [-reach, 0], [reach, 0], stroke("#8886", 1));
    segment(svg, to, [0, -top], [0, top], stroke("#8886", 1));
    const path = fit.curve[0].map((r, i) => `${to.x(r)},${to.y(fit.curve[row][i])}`).join(" ");
    element(svg, "polyline", { points: path, ...stroke(fit.colour, 3, fit.dash) });
    fit.dots[0].forEach((r, i) => {
      element(svg, "circle", { cx: to.x(r), cy: to.y(fit.dots[row][i]), r: 3, fill: "currentColor" });
    });
  });
}
