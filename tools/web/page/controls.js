// The buttons, sliders and fields.
import { focusSelected } from "./editor.js";
import { byId, multiples, setText, tickText } from "./elements.js";
import { EXAMPLES, newFault, newScene, newWell, ofKind } from "./scene.js";
import { add, canUndo, changed, finished, onChange, removeSelected, undo } from "./state.js";
import { selected, state } from "./state.js";

// Round numbers, six to a decade.
function series(least, most) {
  return [-3, -2, -1, 0, 1, 2]
    .flatMap((power) => [1, 1.5, 2, 3, 5, 7].map((digits) => Number(`${digits}e${power}`)))
    .filter((value) => value >= least && value <= most);
}

// Each slider sets the field of its own name, in the scene or in the selected item.
const SLIDERS = {
  transmissibility: { values: [0, ...series(0.001, 100)], zero: "0, sealed" },
  conduit: { values: [0, ...series(0.01, 100)], zero: "none" },
  rate: { values: multiples(0.05, -1, 1), zero: "shut" },
  size: { values: series(0.01, 0.2) },
  epsilon: { values: series(0.005, 0.1) },
  margin: { values: multiples(0.05, 0.05, 0.5) },
};

const holderOf = (key) => [state.scene, selected()].find((holder) => holder && key in holder);
const coordinates = [...document.querySelectorAll("#coordinates input")];
const stepButtons = [...byId("steps").children];

function showSlider(key, { values, zero }) {
  const value = holderOf(key)?.[key];
  if (value === undefined) return;
  const text = value === 0 ? zero : tickText(value);
  byId(key).value = values.indexOf(value);
  byId(key).setAttribute("aria-valuetext", text);
  setText(`${key}-value`, text);
}

function showControls() {
  const item = selected();
  Object.assign(byId("page").dataset,
    { kind: item?.kind ?? "none", mode: state.isMethod ? "method" : "explore" });
  for (const [key, slider] of Object.entries(SLIDERS)) showSlider(key, slider);
  if (item && byId("name").value !== item.name) byId("name").value = item.name;
  item?.points.flat().forEach((x, k) => {
    if (coordinates[k].valueAsNumber !== x) coordinates[k].value = x;
  });
  byId("undo").disabled = !canUndo();
  byId("explore").setAttribute("aria-pressed", !state.isMethod);
  byId("method").setAttribute("aria-pressed", state.isMethod);
  stepButtons.forEach((button, k) => {
    button.setAttribute("aria-pressed", k === state.step);
    byId("step-texts").children[k].classList.toggle("current", k === state.step);
  });
  setText("next", state.step === stepButtons.length - 1 ? "Start again" : "Next →");
}

function on(element, type, action, done = finished) {
  element.addEventListener(type, (event) => {
    action(event);
    done();
  });
}

// Each new item of a kind comes in another place.
function addAtNextPlace(kind) {
  const count = ofKind(state.scene, kind).length;
  const x = [1, 0.6, 1.4, 0.3, 1.7][count % 5], y = [0.5, 0.7, 0.3][count % 3];
  const point = (dx, dy) => [x + dx, y + dy].map((value) => Number(value.toFixed(2)));
  if (kind === "fault") add(newFault(kind, [point(0, -0.2), point(0, 0.2)]));
  else add(newWell(kind, point(0.2, 0.1)));
  finished();
}

for (const [key, { values }] of Object.entries(SLIDERS)) {
  byId(key).max = values.length - 1;
  on(byId(key), "input", () => holderOf(key)[key] = values[byId(key).value], changed);
  byId(key).addEventListener("change", finished);
}

// Typed coordinates may be anything: the library says what is wrong with them.
coordinates.forEach((input, k) => on(input, "change", () => {
  if (Number.isFinite(input.valueAsNumber)) selected().points[k >> 1][k & 1] = input.valueAsNumber;
}));

byId("examples").append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
on(byId("examples"), "change", ({ target }) => {
  Object.assign(state, { scene: newScene(target.value), selection: 0 });
});
// Once the scene is the user's own, its example can be chosen again.
onChange(() => {
  const items = JSON.stringify(state.scene.items);
  byId("examples").value =
    Object.keys(EXAMPLES).find((name) => JSON.stringify(EXAMPLES[name]) === items) ?? "";
});

on(byId("name"), "input", ({ target }) => selected().name = target.value, changed);
byId("name").addEventListener("change", finished);
on(byId("add-fault"), "click", () => addAtNextPlace("fault"), focusSelected);
on(byId("add-well"), "click", () => addAtNextPlace("well"), focusSelected);
on(byId("delete"), "click", removeSelected, focusSelected);
byId("undo").addEventListener("click", undo);
on(byId("explore"), "click", () => state.isMethod = false);
on(byId("method"), "click", () => state.isMethod = true);
on(byId("next"), "click", () => state.step = (state.step + 1) % stepButtons.length);
stepButtons.forEach((button, k) => on(button, "click", () => state.step = k));
byId("layers").addEventListener("change", changed);

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input[type=text], input[type=number]");
  if (event.key !== "z" || !(event.ctrlKey || event.metaKey) || isTyping) return;
  event.preventDefault();
  undo();
});

onChange(showControls);
