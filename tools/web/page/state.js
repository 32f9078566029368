// What the user has set, and its history. Whoever changes it calls changed() or, when a gesture is
// over, finished().
import { EXAMPLES, freeName, newScene, ofKind } from "./scene.js";

export const state = {
  scene: newScene(Object.keys(EXAMPLES)[0]),
  selection: 0, // an index into scene.items
  isDragging: false,
  isMethod: false,
  step: 0, // of the method
};

const listeners = [];
const snapshots = [JSON.stringify(state.scene)];
let lastFault;

export const onChange = (listener) => listeners.push(listener);
export const selected = () => state.scene.items[state.selection];
export const canUndo = () => snapshots.length > 1;

// The fault that was last selected.
export function profiledFault() {
  const faults = ofKind(state.scene, "fault");
  lastFault = [selected(), lastFault].find((item) => faults.includes(item)) ?? faults[0];
  return lastFault;
}

export function changed() {
  state.selection = Math.max(0, Math.min(state.selection, state.scene.items.length - 1));
  for (const listener of listeners) listener();
}

export function finished() {
  const snapshot = JSON.stringify(state.scene);
  if (snapshot !== snapshots.at(-1)) snapshots.push(snapshot);
  changed();
}

export function undo() {
  if (canUndo()) snapshots.pop();
  state.scene = JSON.parse(snapshots.at(-1));
  changed();
}

export function add(item) {
  item.name = freeName(item.name, state.scene.items.map(({ name }) => name));
  state.selection = state.scene.items.push(item) - 1;
}

export function removeSelected() {
  state.scene.items.splice(state.selection, 1);
  finished();
}
