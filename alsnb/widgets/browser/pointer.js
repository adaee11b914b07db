// What the pointer does in a figure. Plotly has no public way between pixels and data, so this
// uses private names of plotly.js, and the browser tests guard them.

const REACH = 10; // Pixels within which a press takes hold of a point.
const SLOP = 4; // Pixels that a click may wander.
const DOUBLE_CLICK = 280; // Milliseconds.
const OUTLINES = ["lasso", "crop", "band", "ruler"];
const POINTING = ["pick", "add", "frame"]; // Tools whose clicks Python interprets.

const clamp = (value, high) => Math.min(Math.max(value, 0), high);
const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) > SLOP;

// Returns the pointer's place in pixels within the axes, which it cannot leave.
function withinAxes(plot, event) {
  const { xaxis, yaxis } = plot._fullLayout;
  const corner = plot.getBoundingClientRect();
  return [
    clamp(event.clientX - corner.left - xaxis._offset, xaxis._length),
    clamp(event.clientY - corner.top - yaxis._offset, yaxis._length),
  ];
}

function inData(plot, event) {
  const [px, py] = withinAxes(plot, event);
  return [plot._fullLayout.xaxis.p2d(px), plot._fullLayout.yaxis.p2d(py)];
}

function nearestPoint(plot, event) {
  const { xaxis, yaxis } = plot._fullLayout;
  const [px, py] = withinAxes(plot, event);
  let near = null;
  let least = REACH;
  for (const trace of plot._fullData.filter((t) => t.mode === "markers" && t.visible === true)) {
    for (let k = 0; k < trace.x.length; k++) {
      const gap = Math.hypot(xaxis.d2p(trace.x[k]) - px, yaxis.d2p(trace.y[k]) - py);
      if (gap < least) [least, near] = [gap, [trace.x[k], trace.y[k]]];
    }
  }
  return near;
}

// Returns an outline in data; or in 3-D, on the screen from -1 to 1, with the camera that sees so.
function outlineOf(plot, corners) {
  const scene = plot._fullLayout.scene?._scene;
  if (!scene) return { outline: corners.map((corner) => inData(plot, corner)) };
  const { left, top, width, height } = scene.glplot.canvas.getBoundingClientRect();
  const outline = corners.map((c) => [(2 * (c.clientX - left)) / width - 1, 1 - (2 * (c.clientY - top)) / height]);
  const times = (matrix, v) => [0, 1, 2, 3].map((i) => v.reduce((sum, x, j) => sum + matrix[4 * j + i] * x, 0));
  const { model, view, projection } = scene.glplot.cameraParams;
  const seen = (v) => [model, view, projection].reduce((w, matrix) => times(matrix, w), v);
  const [a, b, c] = scene.dataScale;
  const [x, y, z] = plot.layout.meta.origin;
  const rows = [[a, 0, 0, 0], [0, b, 0, 0], [0, 0, c, 0], [-a * x, -b * y, -c * z, 1]];
  return { outline, camera: rows.map(seen).map(([u, v, , w]) => [u, v, w]) };
}

function cornersOf(tool, path, plot) {
  if (tool === "lasso") return path;
  const { top, bottom } = plot.getBoundingClientRect();
  const [first, last] = [path[0], path.at(-1)];
  if (tool === "ruler") return [first, last];
  const [from, to] = tool === "band" ? [top, bottom] : [first.clientY, last.clientY];
  const corners = [[first.clientX, from], [last.clientX, from], [last.clientX, to], [first.clientX, to]];
  return corners.map(([clientX, clientY]) => ({ clientX, clientY }));
}

// Returns the pointer's place as `outlineOf` does, and the size of a pixel there.
function placeOf(plot, { clientX, clientY }) {
  const { outline: [at], camera } = outlineOf(plot, [{ clientX, clientY }]);
  const { xaxis, yaxis, scene } = plot._fullLayout;
  const canvas = scene?._scene.glplot.canvas.getBoundingClientRect();
  const pixel = canvas ? [2 / canvas.width, 2 / canvas.height] : [xaxis, yaxis].map((a) => Math.abs(a.p2d(1) - a.p2d(0)));
  return { at, camera, pixel };
}

function watchPointer(plot, tool, tell, signal) {
  const overlay = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  overlay.classList.add("alsnb-outline");
  const trail = overlay.appendChild(document.createElementNS(overlay.namespaceURI, "polygon"));
  const inSpace = () => Boolean(plot._fullLayout?.scene);
  const onData = (target) => (inSpace() ? target.closest(".gl-container") : target.classList.contains("nsewdrag"));
  const grabs = () => ["edit", "remove"].includes(tool());
  let press, click;

  function onPress(event) {
    if (event.button !== 0 || !tool() || !onData(event.target)) return;
    plot.focus({ preventScroll: true });
    const near = grabs() ? nearestPoint(plot, event) : null;
    press = { event, near, path: OUTLINES.includes(tool()) ? [event] : null };
    if (!press.path && !near) return; // Plotly may pan or turn.
    event.preventDefault();
    event.stopPropagation();
    if (near && (tool() === "remove" || event.shiftKey)) {
      tell({ type: "remove", near });
      press = null;
    }
  }

  function onMove(event) {
    if (!press) return hover(event);
    if (!press.moved && !apart(event, press.event)) return;
    const drags = press.near && tool() === "edit";
    if (!press.moved && drags) tell({ type: "grab", near: press.near });
    press.moved = true;
    if (drags) tell({ type: "move", at: inData(plot, event) });
    if (press.path) extend(press.path, event);
  }

  function hover(event) {
    const [target] = event.composedPath();
    if (!tool() || !plot.contains(target) || !onData(target)) return;
    const free = ["edit", "add", ...OUTLINES].includes(tool()) ? "crosshair" : "";
    target.style.cursor = tool() === "pick" || (grabs() && nearestPoint(plot, event)) ? "pointer" : free;
  }

  function extend(path, event) {
    if (tool() === "lasso" && !apart(event, path.at(-1))) return;
    path.push(event);
    const { left, top } = plot.getBoundingClientRect();
    const corners = cornersOf(tool(), path, plot).map((c) => `${c.clientX - left},${c.clientY - top}`);
    trail.setAttribute("points", corners.join(" "));
    plot.after(overlay);
  }

  function onRelease(event) {
    const ended = press;
    press = null;
    overlay.remove();
    if (!ended || event.type === "pointercancel") return;
    if (!ended.moved) return onClick(event, ended.near);
    const corners = ended.path ? cornersOf(tool(), ended.path, plot) : [];
    if (corners.length > (tool() === "ruler" ? 1 : 2)) tell({ type: tool(), ...outlineOf(plot, corners) });
  }

  function onClick(event, near) {
    if (near) return;
    if (click && event.timeStamp - click.event.timeStamp < DOUBLE_CLICK && !apart(event, click.event)) {
      clearTimeout(click.timer);
      click = null;
      return tell({ type: "home" });
    }
    // The click waits, since it may be the first of two.
    const type = tool() === "edit" ? "point" : POINTING.includes(tool()) && tool();
    const meant = type && { type, ...placeOf(plot, event) };
    click = { event, timer: setTimeout(() => meant && tell(meant), DOUBLE_CLICK) };
  }

  // In a notebook the wheel scrolls the page, and zooms only with Ctrl, which a pinch also sends.
  const onWheel = (event) => event.ctrlKey || event.metaKey || plot.closest(".alsnb-app") || event.stopPropagation();
  // The 3-D camera would turn on any move with a button down.
  const holdStill = (event) => press?.path && event.stopPropagation();

  const options = { capture: true, signal };
  plot.addEventListener("pointerdown", onPress, options);
  plot.addEventListener("wheel", onWheel, { ...options, passive: true });
  for (const type of ["mousemove", "mouseenter", "mouseleave"]) plot.addEventListener(type, holdStill, options);
  window.addEventListener("pointermove", onMove, options);
  window.addEventListener("pointerup", onRelease, options);
  window.addEventListener("pointercancel", onRelease, options);
}

