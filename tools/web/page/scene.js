// A scene is faults and wells in the paper's box. A job is a scene in the library's terms.

export const BOX = [2, 1];
const THICKNESS = 0.001; // of a conduit
const WELL_RADIUS = 0.005;
const PROFILE_REACH = 0.5;

export const newFault = (name, points, transmissibility = 0.02, conduit = 0) =>
  ({ kind: "fault", name, points, transmissibility, conduit });
export const newWell = (name, at, rate = -0.2) => ({ kind: "well", name, points: [at], rate });

export const EXAMPLES = {
  "The paper’s case": [newFault("fault", [[1, 0.3], [1, 0.7]])],
  "A leaky wall": [newFault("wall", [[1, 0], [1, 1]], 0.5)],
  "A maze": [
    newFault("first", [[0.55, 0], [0.65, 0.7]], 0.01),
    newFault("second", [[1.05, 1], [0.95, 0.3]], 0.01),
    newFault("third", [[1.35, 0], [1.5, 0.65]], 0.01),
  ],
  "A conduit": [newFault("fracture", [[0.5, 0.3], [1.5, 0.7]], 100, 3)],
  "Wells across a fault": [
    newFault("fault", [[0.9, 0.15], [1.1, 0.85]], 0.1),
    newWell("injector", [0.6, 0.6], 0.2),
    newWell("producer", [1.35, 0.4], -0.3),
  ],
};

export const newScene = (example) =>
  ({ items: structuredClone(EXAMPLES[example]), size: 0.05, epsilon: 0.02, margin: 0.2 });

export const ofKind = (scene, kind) => scene.items.filter((item) => item.kind === kind);

export function freeName(stem, taken) {
  const isTaken = (name) => taken.some((other) => other.toLowerCase() === name.toLowerCase());
  let name = stem;
  for (let number = 2; isTaken(name); number++) name = `${stem} ${number}`;
  return name;
}

// A fault's middle, half its length, and unit vectors along it and across it.
export function axesOf([[x0, y0], [x1, y1]]) {
  const length = Math.hypot(x1 - x0, y1 - y0);
  const along = length > 0 ? [(x1 - x0) / length, (y1 - y0) / length] : [0, 1];
  const sign = along[1] > 0 || (along[1] === 0 && along[0] < 0) ? 1 : -1; // to the right, or up
  const across = [sign * along[1], -sign * along[0]];
  return { centre: [(x0 + x1) / 2, (y0 + y1) / 2], half: length / 2, along, across };
}

// The line of the profile: across a fault's middle, within the box.
function sectionOf(scene, fault) {
  const { centre, across } = axesOf(fault?.points ?? [[1, 0], [1, 1]]);
  const reach = (sign) => Math.max(1e-6, Math.min(PROFILE_REACH, ...BOX.map((side, i) => {
    const rate = sign * across[i];
    return rate === 0 ? Infinity : ((rate > 0 ? side : 0) - centre[i]) / rate - 1e-9;
  })));
  const index = ofKind(scene, "fault").indexOf(fault);
  return { fault: index, centre, direction: across, from: -reach(-1), to: reach(1) };
}

const tidy = (value) => Number(value.toPrecision(12));

// The keys of `mesh`, `paper` and `numbers` are those of a case file, and of the C structs.
function jobOf(scene, fault, mesh, wellRadius) {
  const conduit = (amount) =>
    amount > 0 && { permeability_along: tidy(amount / THICKNESS), thickness: THICKNESS };
  return {
    mesh,
    faults: ofKind(scene, "fault").map(({ name, points, transmissibility, conduit: amount }) =>
      ({ name, points, numbers: { transmissibility, ...conduit(amount) } })),
    wells: ofKind(scene, "well").map(({ name, points, rate }) =>
      ({ name, points, numbers: { rate, ...wellRadius } })),
    section: sectionOf(scene, fault),
  };
}

export const defaultJob = (scene, fault, hasStreamlines) =>
  ({ ...jobOf(scene, fault, { size: scene.size }, { radius: WELL_RADIUS }), hasStreamlines });

// Stage 1 goes far astray unless several cells span the delta, so they are finer all along a fault.
export function paperJob(scene, fault) {
  const { size, epsilon, margin } = scene, fine = tidy(size / 10);
  const mesh = { size, fault_size: fine, tip_size: fine };
  return { ...jobOf(scene, fault, mesh), paper: { epsilon, margin } };
}

export const convergedJob = (scene, fault) => jobOf(scene, fault, { size: 0.0125, tip_size: 1e-4 });
