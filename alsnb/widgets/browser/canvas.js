// Draws plotly figures that Python sends as messages. It follows pointer.js in one module.

const PATIENCE = 4000; // Milliseconds.
const WIDE_ENOUGH = 1.25;

// All canvases on a page share one copy of plotly.js, which a kernel supplies.
const shared = (window.alsnbPlotly ??= {});
shared.library ??= new Promise((resolve) => (shared.supply = resolve));

async function loadPlotly(bytes) {
  const url = URL.createObjectURL(new Blob([bytes], { type: "text/javascript" }));
  const before = window.Plotly;
  await import(url);
  URL.revokeObjectURL(url);
  const library = window.Plotly;
  window.Plotly = before ?? library;
  return library;
}

// Plotly puts its style sheet in the document, which a host's shadow root does not see.
function adoptStyles(root) {
  const rules = document.getElementById("plotly.js-style-global")?.sheet?.cssRules;
  if (root === document || !rules) return;
  const sheet = new CSSStyleSheet();
  for (const rule of rules) sheet.insertRule(rule.cssText, sheet.cssRules.length);
  root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet];
}

// Plotly fits a scene to the height alone, so a narrow one would lose the labels at its sides.
function standBack({ scene, scene2, width, height }) {
  const scenes = [scene, scene2].filter(Boolean);
  const factor = Math.max(1, (WIDE_ENOUGH * height * scenes.length) / width);
  for (const { camera } of scenes) for (const letter of "xyz") camera.eye[letter] *= factor;
}

// Surfaces have no hover text, and plotly throws if the pointer meets one that has just changed.
function ignoreMeshes(plot) {
  for (const object of plot._fullLayout.scene?._scene?.glplot.objects ?? []) {
    if (object.cells) object.pick = () => null;
  }
}

function render({ model, el }) {
  const plot = el.appendChild(document.createElement("div"));
  plot.className = "alsnb-plot";
  plot.tabIndex = -1;
  plot.setAttribute("role", "group");
  plot.setAttribute("aria-label", model.get("label"));
  const stop = new AbortController();
  let Plotly, figure, listening;
  let drawing = Promise.resolve();
  let stale = false;

  // However many figures arrive during one drawing, only the newest is drawn next.
  function redraw() {
    if (stale) return;
    stale = true;
    drawing = drawing.then(async () => {
      stale = false;
      if (!figure || !Plotly || !plot.offsetWidth) return;
      const { data, layout, config } = JSON.parse(figure);
      layout.font.color = getComputedStyle(el).color;
      Object.assign(layout, { width: plot.offsetWidth, height: plot.offsetHeight });
      standBack(layout);
      keepCamera(layout);
      await Plotly.react(plot, data, layout, config);
      ignoreMeshes(plot);
      listening ??= listen();
    }).catch(console.error);
  }

  // Plotly notes the camera only at a release over the figure, and the camera glides on after it.
  function keepCamera(layout) {
    for (const name of ["scene", "scene2"]) {
      const scene = plot._fullLayout?.[name]?._scene;
      if (scene && layout[name] && layout.uirevision === plot.layout.uirevision) {
        layout[name].camera = scene.getCamera();
      }
    }
  }

  // One event is in flight at a time, and a newer move replaces one that is still waiting.
  const waiting = [];
  let busy = false;
  let last;
  function tell(event) {
    if (["move", "size"].includes(event?.type) && waiting.at(-1)?.type === event.type) waiting.pop();
    if (event) waiting.push(event);
    if (busy) return;
    // Once the figure has caught up with a drag, the rest of the panel gets its turn.
    last = waiting.shift() ?? (last?.type === "move" ? { type: "pause" } : null);
    busy = Boolean(last);
    if (busy) model.send(last);
  }

  function receive(message, buffers) {
    if (message.type === "library") shared.supply((shared.loading ??= loadPlotly(buffers[0])));
    if (message.type === "figure") figure = message.figure;
    if (message.type !== "done") return redraw();
    drawing.then(() => {
      busy = false;
      tell();
    });
  }

  function listen() {
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => /^[xy]axis\.(auto)?range/.test(key))) return;
      const { xaxis, yaxis } = plot._fullLayout;
      tell({ type: "view", x: xaxis.range, y: yaxis.range });
    });
    adoptStyles(plot.getRootNode());
    return true;
  }

  watchPointer(plot, () => model.get("tool"), tell, stop.signal);
  const resized = new ResizeObserver(() => {
    const { offsetWidth: width, offsetHeight: height } = plot;
    if (width) tell({ type: "size", width, height });
    redraw();
  });
  resized.observe(plot);
  const themed = new MutationObserver(redraw);
  themed.observe(document.body, { attributeFilter: ["data-jp-theme-name", "data-theme"] });
  model.on("msg:custom", receive);
  model.send({ type: "hello" });
  // The first canvas asks. The others ask too only if its kernel does not answer.
  const asking = setTimeout(() => shared.loading || model.send({ type: "library" }), shared.asked ? PATIENCE : 0);
  shared.asked = true;
  shared.library.then((library) => {
    Plotly = library;
    redraw();
  });

  return () => {
    stop.abort();
    clearTimeout(asking);
    resized.disconnect();
    themed.disconnect();
    model.off("msg:custom", receive);
    Plotly?.purge(plot);
  };
}

export default { render };
