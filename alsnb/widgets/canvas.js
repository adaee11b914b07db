// Draws plotly figures that Python sends as messages, and reports what the pointer does.

const REACH = 10; // Pixels within which a press takes hold of a point.
const SLOP = 4; // Pixels that a click may wander.
const DOUBLE_CLICK = 280; // Milliseconds.
const PATIENCE = 4000;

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

function render({ model, el }) {
  const plot = el.appendChild(document.createElement("div"));
  plot.className = "alsnb-plot";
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
      keepCamera(layout);
      await Plotly.react(plot, data, layout, config);
      listening ??= listen();
    }).catch(console.error);
  }

  // Plotly notes the camera only at a release over the figure, and the camera glides on after it.
  function keepCamera(layout) {
    const scene = plot._fullLayout?.scene?._scene;
    if (scene && layout.scene && layout.uirevision === plot.layout.uirevision) {
      layout.scene.camera = scene.getCamera();
    }
  }

  // One event is in flight at a time, and a newer move replaces one that is still waiting.
  const waiting = [];
  let busy = false;
  let last;
  function tell(event) {
    if (event?.type === "move" && waiting.at(-1)?.type === "move") waiting.pop();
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
    plot.on("plotly_selected", (selection) => {
      if (!selection?.lassoPoints) return;
      tell({ type: "lasso", ...selection.lassoPoints });
      Plotly.update(plot, { selectedpoints: null }, { selections: [] });
    });
    return true;
  }

  // Plotly has no public way from pixels to data, so a browser test guards these private names.
  function locate(event) {
    const { xaxis, yaxis } = plot._fullLayout;
    const corner = plot.getBoundingClientRect();
    const px = event.clientX - corner.left - xaxis._offset;
    const py = event.clientY - corner.top - yaxis._offset;
    let near = null;
    let least = REACH;
    for (const trace of plot._fullData.filter((t) => t.mode === "markers" && t.visible === true)) {
      for (let k = 0; k < trace.x.length; k++) {
        const gap = Math.hypot(xaxis.d2p(trace.x[k]) - px, yaxis.d2p(trace.y[k]) - py);
        if (gap < least) [least, near] = [gap, [trace.x[k], trace.y[k]]];
      }
    }
    return { at: [xaxis.p2d(px), yaxis.p2d(py)], near };
  }

  const editable = (event) =>
    ["edit", "remove"].includes(model.get("tool")) && event.target.classList.contains("nsewdrag");
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) > SLOP;
  let press, click;

  function onPress(event) {
    if (event.button !== 0 || !editable(event)) return;
    press = { event, ...locate(event) };
    if (!press.near) return; // Plotly may pan.
    event.preventDefault();
    event.stopPropagation();
    if (model.get("tool") === "remove" || event.shiftKey) {
      tell({ type: "remove", near: press.near });
      press = null;
    }
  }

  function onMove(event) {
    if (!press) {
      if (editable(event)) event.target.style.cursor = locate(event).near ? "pointer" : "crosshair";
      return;
    }
    if (!press.moved && !apart(event, press.event)) return;
    if (!press.moved && press.near) tell({ type: "grab", near: press.near });
    press.moved = true;
    if (press.near) tell({ type: "move", at: locate(event).at });
  }

  function onRelease(event) {
    const { near, moved, at } = press ?? {};
    press = null;
    if (!at || near || moved || event.type === "pointercancel") return;
    if (click && event.timeStamp - click.event.timeStamp < DOUBLE_CLICK && !apart(event, click.event)) {
      clearTimeout(click.timer);
      click = null;
      return tell({ type: "home" });
    }
    const add = () => model.get("tool") === "edit" && tell({ type: "add", at });
    click = { event, timer: setTimeout(add, DOUBLE_CLICK) };
  }

  const options = { capture: true, signal: stop.signal };
  plot.addEventListener("pointerdown", onPress, options);
  const ours = (event) => (press || plot.contains(event.target)) && onMove(event);
  window.addEventListener("pointermove", ours, options);
  window.addEventListener("pointerup", onRelease, options);
  window.addEventListener("pointercancel", onRelease, options);
  const resized = new ResizeObserver(redraw);
  resized.observe(plot);
  const themed = new MutationObserver(redraw);
  themed.observe(document.body, { attributeFilter: ["data-jp-theme-name"] });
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
