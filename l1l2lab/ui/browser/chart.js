// Updates a Plotly chart in place.

const TOOLBAR_WIDTH = 34;

function loadPlotly(path) {
  window.l1l2Plotly ??= new Promise((resolve, reject) => {
    // Streamlit's own bundle shows where the app is mounted, behind any proxy.
    const bundle = performance.getEntriesByType("resource").find(({ name }) => name.includes("/static/js/"));
    const script = document.createElement("script");
    script.src = `${bundle.name.split("/static/js/")[0]}/${path}`;
    script.onload = () => resolve(window.Plotly);
    script.onerror = (error) => {
      window.l1l2Plotly = null;
      reject(error);
    };
    document.head.append(script);
  });
  return window.l1l2Plotly;
}

function hasWebGL() {
  if (window.l1l2WebGL === undefined) {
    const context = document.createElement("canvas").getContext("webgl");
    window.l1l2WebGL = Boolean(context);
    context?.getExtension("WEBGL_lose_context")?.loseContext();
  }
  return window.l1l2WebGL;
}

function mount(parent, Plotly) {
  const chart = parent.appendChild(document.createElement("div"));
  const watcher = new ResizeObserver(() => {
    if (!chart.isConnected) {
      // A browser allows few WebGL contexts, so a chart that has left gives its own back.
      watcher.disconnect();
      Plotly.purge(chart);
    } else if (chart.clientWidth && chart.layout && chart.layout.width !== chart.clientWidth) {
      Plotly.relayout(chart, { width: chart.clientWidth });
    }
  });
  watcher.observe(chart);
  return chart;
}

export default function ({ parentElement: parent, data: [data], setTriggerValue }) {
  parent.wanted = data.figure;
  parent.pick = data.clickable ? (row) => setTriggerValue("picked", row) : null;
  loadPlotly(data.library).then(async (Plotly) => {
    // Charts in view are painted first.
    if (parent.getBoundingClientRect().top > innerHeight - 60) {
      await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    }
    if (!parent.isConnected) return;
    const chart = parent.querySelector(".js-plotly-plot") ?? mount(parent, Plotly);
    if (chart.shown === parent.wanted) return;
    chart.shown = parent.wanted;
    const { data: traces, layout } = JSON.parse(chart.shown);
    Object.assign(chart, { role: "figure", ariaLabel: layout.meta });
    layout.width = chart.clientWidth || undefined;
    layout.font.family = getComputedStyle(chart).fontFamily;
    // The toolbar stands in a margin of its own, where it covers neither the legend nor a point.
    layout.modebar = { orientation: "v" };
    layout.margin = { ...layout.margin, r: Math.max(layout.margin?.r ?? 0, TOOLBAR_WIDTH) };
    // On a touch screen a swipe must scroll the page, not zoom the chart.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    for (const trace of traces) {
      if (trace.type === "scattergl" && !hasWebGL()) trace.type = "scatter";
    }
    Plotly.react(chart, traces, layout, { ...data.config, plotGlPixelRatio: devicePixelRatio });
    chart.removeAllListeners("plotly_click");
    chart.on("plotly_click", ({ points: [point] }) => {
      const row = point.fullData.customdata?.[point.pointIndex];
      if (row !== undefined) parent.pick?.(Number(row));
    });
  });
}
