// The faults and wells over the map, and the gestures and keys that change them.
import { byId, setAttributes, svg } from "./elements.js";
import { BOX, newFault, newWell } from "./scene.js";
import { add, changed, finished, onChange, removeSelected, selected, state } from "./state.js";

const GRID = 200; // places to a unit of length
const LEAST_DRAG = 8; // pixels before a drag on bare rock draws a fault
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const overlay = byId("overlay");
let drag = null;

const snap = (x) => Math.round(x * GRID) / GRID;
const pixelsPerUnit = () => overlay.getBoundingClientRect().width / BOX[0];

function placeOf(event) {
  const { left, bottom } = overlay.getBoundingClientRect(), scale = pixelsPerUnit();
  return [(event.clientX - left) / scale, (bottom - event.clientY) / scale];
}

const intoBox = (point) => point.map((x, i) => snap(Math.max(0, Math.min(x, BOX[i]))));

// Shifts one of the points, or with no `end` all of them, as far as the box allows.
function shifted(points, end, shift) {
  const isMoved = (k) => end === undefined || k === end;
  const allowed = shift.map((amount, i) => {
    const xs = points.filter((_, k) => isMoved(k)).map((point) => point[i]);
    return Math.max(-Math.min(...xs), Math.min(snap(amount), BOX[i] - Math.max(...xs)));
  });
  return points.map((point, k) => isMoved(k) ? point.map((x, i) => snap(x + allowed[i])) : point);
}

// ---- Drawing ----

function shapeFor({ kind }, index) {
  const grip = (data, ...children) => svg("g",
    { class: "grip", tabindex: 0, role: "button", "data-item": index, ...data }, ...children);
  const disc = (style, r) => svg("circle", { class: style, r });
  if (kind === "well")
    return svg("g", { class: "well" },
      grip({}, disc("reach", 20), disc("ring", 14), disc("bore", 9), svg("path", {})),
      svg("text", {}));
  const lines = ["reach", "ring", "casing", "core", "channel"]
    .map((style) => svg("line", { class: style }));
  const ends = [0, 1].map((end) =>
    grip({ "data-end": end }, disc("reach", 16), disc("ring", 11), disc("knob", 6)));
  return svg("g", { class: "fault" }, grip({}, ...lines), ...ends, svg("text", {}));
}

function placeShape(shape, item, index) {
  const scale = pixelsPerUnit(), [body, ...ends] = shape.querySelectorAll(".grip");
  const points = item.points.map(([x, y]) => [x * scale, (BOX[1] - y) * scale]);
  const put = (grip, point) => setAttributes(grip, { transform: `translate(${point})` });
  shape.classList.toggle("selected", index === state.selection);
  body.setAttribute("aria-label", `${item.kind} ${item.name}`);
  if (item.kind === "well") {
    put(body, points[0]).querySelector("path")
      .setAttribute("d", item.rate > 0 ? "M-5 0H5M0-5V5" : item.rate < 0 ? "M-5 0H5" : "");
  } else {
    const [[x1, y1], [x2, y2]] = points;
    for (const line of body.children) setAttributes(line, { x1, y1, x2, y2 });
    ends.forEach((end, k) =>
      put(end, points[k]).setAttribute("aria-label", `end ${k + 1} of ${item.name}`));
    shape.classList.toggle("conducts", item.conduit > 0);
  }
  const [x, y] = points.reduce((a, b) => b[1] < a[1] ? b : a), side = x > 1.6 * scale ? -1 : 1;
  setAttributes(shape.lastChild, {
    x: x + 14 * side, y: Math.max(y - 7, 16), "text-anchor": side > 0 ? "start" : "end",
  }).textContent = item.name;
}

// Shapes are kept where they can be, and so is the focus.
function drawItems() {
  const { items } = state.scene;
  while (overlay.children.length > items.length) overlay.lastChild.remove();
  items.forEach((item, index) => {
    const shape = overlay.children[index];
    if (!shape) overlay.append(shapeFor(item, index));
    else if (!shape.classList.contains(item.kind)) shape.replaceWith(shapeFor(item, index));
    placeShape(overlay.children[index], item, index);
  });
}

export function focusSelected() {
  (overlay.querySelector(".selected .grip") ?? byId("add-fault")).focus({ preventScroll: true });
}

// ---- Pointers and keys ----

const endOf = (grip) => grip.dataset.end === undefined ? undefined : Number(grip.dataset.end);

overlay.addEventListener("pointerdown", (event) => {
  if (drag || event.button !== 0) return;
  const grip = event.target.closest(".grip");
  drag = { pointer: event.pointerId, start: placeOf(event) };
  overlay.setPointerCapture(event.pointerId);
  if (!grip) return;
  event.preventDefault();
  grip.focus({ preventScroll: true });
  state.selection = Number(grip.dataset.item);
  Object.assign(drag, { item: selected(), points: selected().points, end: endOf(grip) });
  changed();
});

overlay.addEventListener("pointermove", (event) => {
  if (event.pointerId !== drag?.pointer) return;
  const shift = placeOf(event).map((x, i) => x - drag.start[i]);
  if (!drag.item) {
    if (Math.hypot(...shift) * pixelsPerUnit() < LEAST_DRAG) return;
    const points = [intoBox(drag.start), intoBox(drag.start)];
    add(newFault("fault", points));
    Object.assign(drag, { item: selected(), points, end: 1, isNew: true });
  }
  drag.item.points = shifted(drag.points, drag.end, shift);
  state.isDragging = true;
  changed();
});

overlay.addEventListener("lostpointercapture", (event) => {
  if (event.pointerId !== drag?.pointer) return;
  if (drag.isNew) focusSelected();
  drag = null;
  state.isDragging = false;
  finished();
});

overlay.addEventListener("dblclick", (event) => {
  if (document.elementFromPoint(event.clientX, event.clientY) !== overlay) return;
  add(newWell("well", intoBox(placeOf(event))));
  finished();
  focusSelected();
});

overlay.parentElement.addEventListener("focusin", ({ target }) => {
  if (!target.dataset.item) return;
  state.selection = Number(target.dataset.item);
  changed();
});

overlay.addEventListener("keydown", (event) => {
  if (event.key in ARROWS) {
    const shift = ARROWS[event.key].map((sign) => sign * (event.shiftKey ? 0.1 : 0.01));
    selected().points = shifted(selected().points, endOf(event.target), shift);
    finished();
  } else if (event.key === "Delete" || event.key === "Backspace") {
    removeSelected();
    focusSelected();
  } else {
    return;
  }
  event.preventDefault();
});

onChange(drawItems);
