// The chart of values along the section from A to B. A curve is { name, style, points }.
import { byId, fixed, multiples, roundStep, svg, tickText } from "./elements.js";

const INSET = { left: 40, right: 14, top: 8, bottom: 22 };

function scalesFor(chart, section, curves) {
  const values = curves.flatMap(({ points }) => points.map(([, value]) => value))
    .filter(Number.isFinite);
  const least = values.length ? Math.min(...values) : 0, most = Math.max(least + 0.05, ...values);
  const step = roundStep(most - least, 6), half = step / 2;
  const low = half * Math.floor(least / half + 1e-3), high = half * Math.ceil(most / half - 1e-3);
  const size = chart.getBoundingClientRect();
  const width = size.width - INSET.left - INSET.right;
  const height = size.height - INSET.top - INSET.bottom;
  return {
    low, high, step,
    x: (s) => INSET.left + width * (s - section.from) / (section.to - section.from),
    y: (value) => INSET.top + height * (high - value) / (high - low),
  };
}

function chartAxes({ low, high, step, x, y }, { from, to, fault }) {
  const below = (s, text, style = "") =>
    svg("text", { class: `below ${style}`, x: x(s), y: y(low) + 16 }, text);
  const isClear = (s) => x(s) - x(from) > 24 && x(to) - x(s) > 24;
  return [
    ...multiples(step, low, high).flatMap((value) => [
      svg("path", { class: "grid", d: `M${x(from)} ${y(value)}H${x(to)}` }),
      svg("text", { class: "beside", x: x(from) - 7, y: y(value) + 4 }, tickText(value)),
    ]),
    ...multiples(0.2, from, to).filter(isClear).map((s) => below(s, tickText(s))),
    below(from, "A", "end"),
    below(to, "B", "end"),
    ...fault < 0 ? [] : [svg("path", { class: "at-fault", d: `M${x(0)} ${y(low)}V${y(high)}` })],
  ];
}

function curvePath({ x, y }, { style, points }) {
  const known = points.filter(([, value]) => Number.isFinite(value));
  const places = known.map(([s, value]) => `${x(s).toFixed(1)},${y(value).toFixed(1)}`);
  return svg("polyline", { class: `curve ${style}`, points: places.join(" ") });
}

// The pressures on the two walls, their difference, and a conduit's own pressure between them.
function jumpMarks({ x, y, low, high }, { profile, inConduit }, { from, to }) {
  const [[, behind], [, ahead]] = profile.slice(profile.length / 2 - 1);
  if (!Number.isFinite(behind - ahead)) return [];
  const dot = (value, style) => svg("circle", { class: style, cx: x(0), cy: y(value), r: 3.5 });
  const side = to > -from / 2 ? 1 : -1;
  const height = Math.min(y((behind + ahead) / 2) + 4, y(Math.min(behind, ahead)) - 12);
  return [
    dot(behind, "wall"),
    dot(ahead, "wall"),
    ...inConduit >= low && inConduit <= high ? [dot(inConduit, "in-conduit")] : [],
    svg("text", {
      id: "jump", x: x(0) + 10 * side, y: Math.max(height, y(high) + 12),
      "text-anchor": side > 0 ? "start" : "end",
    }, `jump ${fixed(behind - ahead, 3)}`),
  ];
}

// `marked` is the solution whose jump is shown, if any is.
export function drawProfile(section, curves, marked) {
  const chart = byId("profile"), scales = scalesFor(chart, section, curves);
  chart.replaceChildren(
    ...chartAxes(scales, section),
    ...curves.map((curve) => curvePath(scales, curve)),
    ...marked && section.fault >= 0 ? jumpMarks(scales, marked, section) : []);
  byId("legend").replaceChildren(...curves.filter(({ name }) => name).map(({ name, style }) =>
    Object.assign(document.createElement("span"), { className: style, textContent: name })));
}
