// Shows frames: the maps, the profile and the numbers.
import { byId, fixed, percent, setText, tickText } from "./elements.js";
import { MapDrawing } from "./map.js";
import { DELTA_COLOURS, PRESSURE_COLOURS } from "./paint.js";
import { deltaImage, pressureImage, pressureRange } from "./paint.js";
import { drawProfile } from "./profile.js";

const STEPS = ["delta", "smeared", "box", "corrected"];
const CAPTIONS = {
  delta: "The delta",
  smeared: "Stage 1, smeared",
  box: "The box, on stage 1",
  corrected: "Stage 2 in the box",
  default: "The last good picture",
};

const mainMap = new MapDrawing(byId("map")), convergedMap = new MapDrawing(byId("converged-map"));

// What there is to see of a frame, at a step of the method.
const stageOf = (frame, step) => frame.job.paper ? STEPS[step] : "default";

function showScale(name, colours, [low, high]) {
  setText("scale-name", name);
  setText("scale-low", tickText(low));
  setText("scale-high", tickText(high));
  byId("scale-colours").style.background =
    `linear-gradient(to right, ${colours.map((colour) => `rgb(${colour})`)})`;
}

function drawPressure(map, { triangles }, range) {
  map.begin(pressureImage(triangles, range));
  if (byId("show-isobars").checked) map.isobars(triangles, range);
}

function drawMap(frame, stage) {
  const { job, answer, smeared, delta } = frame;
  if (stage === "delta") {
    const range = [0, Math.ceil(1 / (Math.sqrt(2 * Math.PI) * job.paper.epsilon))];
    mainMap.begin(deltaImage(delta, range));
    showScale("δ", DELTA_COLOURS, range);
  } else {
    const range = pressureRange(frame);
    drawPressure(mainMap, stage === "smeared" || stage === "box" ? smeared : answer, range);
    showScale("Pressure", PRESSURE_COLOURS, range);
  }
  if (byId("show-mesh").checked)
    mainMap.mesh(answer.triangles, stage === "delta" ? "#ffffff30" : "#0a0e2060");
  if (stage === "default") mainMap.streamlines(frame.streamlines);
  if (stage === "box" || stage === "corrected")
    mainMap.boxes(job.faults, job.paper.margin, stage === "box");
  mainMap.section(job.section, stage === "delta" ? "#ffffff70" : undefined);
}

function drawCurves({ job, answer, smeared, delta }, stage, converged) {
  const curve = (name, style, source) => source ? [{ name, style, points: source.profile }] : [];
  const first =
    [...curve("converged", "converged", converged), ...curve("stage 1", "smeared", smeared)];
  const curves = {
    default: curve("", "answer", answer),
    delta: curve("", "delta", delta),
    smeared: first,
    box: first,
    corrected: [...first, ...curve("stage 2", "answer", answer)],
  }[stage];
  const fault = job.faults[job.section.fault];
  setText("profile-title", `${stage === "delta" ? "δ" : "Pressure"} from A to B` +
    (fault ? `, across “${fault.name}”` : ""));
  drawProfile(job.section, curves, stage === "default" || stage === "corrected" ? answer : null);
}

function showNumbers({ job, answer }, converged) {
  setText("flow", fixed(answer.flow, 4));
  setText("cells", (answer.triangles.length / 9).toLocaleString("en"));
  setText("error-name", job.paper ? "Actual error" : "Estimated error");
  const error = job.paper ? Math.abs(answer.flow / converged?.flow - 1) : answer.error;
  setText("error", Number.isFinite(error) ? percent(error) : "…");
}

// `converged` is the converged answer to the same scene, once there is one.
export function showFrame(frame, step, converged) {
  const stage = byId("page").dataset.stage = stageOf(frame, step);
  setText("map-caption", CAPTIONS[stage]);
  drawMap(frame, stage);
  drawCurves(frame, stage, converged);
  showNumbers(frame, converged);
}

export function showConverged({ job, answer }, range) {
  drawPressure(convergedMap, answer, range);
  convergedMap.faults(job.faults);
  convergedMap.section(job.section);
  setText("converged-flow",
    `flow ${fixed(answer.flow, 4)} ± ${fixed(answer.error * Math.abs(answer.flow), 4)}`);
}

// What the solution says of the fault or well with this place among its kind.
export function showItem({ answer }, kind, index) {
  const [across, along] = kind === "fault" && answer.faults[index] || [];
  const [pressure] = kind === "well" && answer.wells[index] || [];
  const parts = [
    across !== undefined && `Flow across it ${fixed(Math.abs(across), 4)}`,
    along > 0 && `along it ${fixed(along, 4)}`,
    Number.isFinite(pressure) && `Pressure in the well ${fixed(pressure, 3)}`,
  ];
  setText("item-result", parts.filter(Boolean).join(", "));
}

export function showMessage(error, warnings) {
  const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
  const text = error || warnings[0];
  setText("message", text ? sentence(text) : "");
  byId("page").classList.toggle("has-error", error !== "");
}
