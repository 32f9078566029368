// A change of state becomes a job for a solver, and its frame is shown.
import { byId } from "./elements.js";
import { pressureRange } from "./paint.js";
import { cProgram, caseFile, download } from "./save.js";
import { convergedJob, defaultJob, ofKind, paperJob } from "./scene.js";
import { Solver } from "./solver.js";
import { changed, onChange, profiledFault, selected, state } from "./state.js";
import { showConverged, showFrame, showItem, showMessage } from "./view.js";
import "./controls.js";

// The converged answer takes longer, so it has a worker of its own.
const live = new Solver(show), reference = new Solver(show);
const shownWith = new Map();

function currentJob() {
  return state.isMethod ? paperJob(state.scene, profiledFault())
    : defaultJob(state.scene, profiledFault(), byId("show-streamlines").checked);
}

// Draws only if one of the inputs is new.
function drawIfNew(draw, inputs, ...args) {
  const all = [...inputs, byId("map").clientWidth, devicePixelRatio, byId("show-isobars").checked];
  if (shownWith.get(draw)?.every((input, k) => input === all[k])) return;
  shownWith.set(draw, all);
  draw(...args);
}

function show() {
  const { frame } = live, item = selected();
  const isConverged = state.isMethod && !reference.isBusy && !reference.error;
  const converged = isConverged && !live.error ? reference.frame.answer : undefined;
  if (frame) {
    drawIfNew(showFrame, [frame, state.step, converged, byId("show-mesh").checked],
      frame, state.step, converged);
    if (item) showItem(frame, item.kind, ofKind(state.scene, item.kind).indexOf(item));
  }
  if (state.isMethod && frame && reference.frame) {
    const range = pressureRange(frame);
    drawIfNew(showConverged, [reference.frame, ...range], reference.frame, range);
  }
  showMessage(live.error || (state.isMethod ? reference.error : ""), frame?.answer.warnings ?? []);
  byId("converged").classList.toggle("is-stale", !isConverged);
  byId("page").setAttribute("aria-busy", live.isBusy || (state.isMethod && reference.isBusy));
}

onChange(() => {
  // With wells the estimate takes two more solves, so it waits for the end of a drag.
  const job = currentJob();
  live.ask(state.isDragging && job.wells.length > 0 ? { ...job, isDraft: true } : job);
  if (state.isMethod) reference.ask(convergedJob(state.scene, profiledFault()));
  show();
});

byId("save-case").addEventListener("click", () => download("scene.ini", caseFile(currentJob())));
byId("save-program").addEventListener("click", () => download("scene.c", cProgram(currentJob())));
new ResizeObserver(changed).observe(byId("map"));
changed();
