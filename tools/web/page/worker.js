// Runs the library off the page's thread. The first message is the WebAssembly. Each later one is a
// job from scene.js, and is answered with a frame to draw or with { error }.
"use strict";

const NAME_BYTES = 256;
const PROFILE_STEPS = 150; // on each side of the fault
const DELTA_PIXELS = 200; // to a unit of length

let compiled, library, sent;

function textAt(address) {
  const bytes = new Uint8Array(library.memory.buffer, address);
  return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
}

const page = {
  send_numbers(list, address, count) {
    sent[textAt(list)].push(new Float64Array(library.memory.buffer, address, count).slice());
  },
  send_text(list, address) {
    sent[textAt(list)].push(textAt(address));
  },
};

// Calls the library, and returns what it sent.
function call(name) {
  sent = { totals: [], triangles: [], faults: [], wells: [], streamlines: [], warnings: [] };
  if (library[name]() !== 0) throw new Error(textAt(library.error_message()));
  return sent;
}

function writeName(address, name) {
  if (!address) throw new Error("this page has no room for more faults or wells");
  const room = new Uint8Array(library.memory.buffer, address, NAME_BYTES - 1);
  new TextEncoder().encodeInto(name, room);
}

function describe({ mesh, paper, faults, wells, isDraft }) {
  library.begin_scene(mesh.size, mesh.fault_size ?? 0, mesh.tip_size ?? 0,
    paper?.epsilon ?? 0, paper?.margin ?? 0, isDraft ? 1 : 0);
  for (const { name, points, numbers: n } of faults)
    writeName(library.add_fault(...points.flat(), n.transmissibility, n.permeability_along ?? 0,
      n.thickness ?? 0), name);
  for (const { name, points, numbers: n } of wells)
    writeName(library.add_well(...points[0], n.rate, n.radius ?? 0), name);
}

// Pairs of a distance from the fault and a value. The two in the middle lie just off its walls.
function sampleAcross({ centre, direction, from, to }, valueAt) {
  const distances = (first, last) =>
    Array.from({ length: PROFILE_STEPS + 1 }, (_, k) => first + (last - first) * k / PROFILE_STEPS);
  return [...distances(from, -1e-7), ...distances(1e-7, to)].map(
    (s) => [s, valueAt(centre[0] + s * direction[0], centre[1] + s * direction[1])]);
}

function solution(name, { section }) {
  const { totals: [[flow, error]], triangles: [triangles], faults, wells, warnings } = call(name);
  const profile = sampleAcross(section, library.pressure_at);
  const inConduit =
    section.fault < 0 ? NaN : library.conduit_pressure_at(section.fault, ...section.centre);
  return { flow, error, triangles, faults, wells, warnings, profile, inConduit };
}

function delta({ section }) {
  const width = 2 * DELTA_PIXELS, height = DELTA_PIXELS, values = new Float32Array(width * height);
  for (let row = 0; row < height; row++)
    for (let column = 0; column < width; column++)
      values[row * width + column] =
        library.delta_at((column + 0.5) / DELTA_PIXELS, 1 - (row + 0.5) / DELTA_PIXELS);
  return { width, height, values, profile: sampleAcross(section, library.delta_at) };
}

function frameFor(job) {
  describe(job);
  const answer = solution("solve", job);
  if (job.paper)
    return { job, answer, smeared: solution("solve_first_stage", job), delta: delta(job) };
  const streamlines = job.hasStreamlines ? call("trace_streamlines").streamlines : [];
  return { job, answer, streamlines };
}

onmessage = ({ data }) => {
  try {
    if (data instanceof Uint8Array) {
      compiled = new WebAssembly.Module(data);
      return;
    }
    library ??= new WebAssembly.Instance(compiled, { page }).exports;
    postMessage(frameFor(data));
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) library = undefined; // start afresh
    postMessage({ error: error.message });
  }
};
