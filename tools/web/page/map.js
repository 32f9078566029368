// Draws on a map of the box, in the scene's coordinates. Widths of lines are in the page's pixels.
import { multiples, roundStep } from "./elements.js";
import { BOX, axesOf } from "./scene.js";

const FLUX_COLOUR = "#ffffff", PRESSURE_COLOUR = "#ff8ad8"; // of the box's sides

export class MapDrawing {
  #pen;
  #scale;
  #picture = document.createElement("canvas");

  constructor(canvas) {
    this.#pen = canvas.getContext("2d", { alpha: false });
  }

  // Starts afresh, with an image stretched over the box.
  begin(image) {
    const pen = this.#pen, { canvas } = pen, density = Math.min(devicePixelRatio, 2);
    const width = Math.round(canvas.clientWidth * density), height = Math.round(width / 2);
    if (canvas.width !== width) Object.assign(canvas, { width, height });
    if (this.#picture.width !== image.width)
      Object.assign(this.#picture, { width: image.width, height: image.height });
    this.#picture.getContext("2d").putImageData(image, 0, 0);
    this.#scale = width / density / BOX[0];
    pen.resetTransform();
    pen.drawImage(this.#picture, 0, 0, width, height);
    pen.scale(density, density);
  }

  #pixel(x, y) {
    return [x * this.#scale, (BOX[1] - y) * this.#scale];
  }

  #trace(points) {
    points.forEach(([x, y], k) => this.#pen[k ? "lineTo" : "moveTo"](...this.#pixel(x, y)));
  }

  #stroke(colour, width, dashes = []) {
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel" });
    this.#pen.setLineDash(dashes);
    this.#pen.stroke();
  }

  #line(points, colour, width, dashes) {
    this.#pen.beginPath();
    this.#trace(points);
    this.#stroke(colour, width, dashes);
  }

  // A word on a dark pill, kept within the map.
  #label(text, at, colour = "#fff") {
    const pen = this.#pen;
    pen.font = "600 11px system-ui, sans-serif";
    const half = [pen.measureText(text).width / 2 + 5, 8];
    const [x, y] = this.#pixel(...at).map(
      (place, i) => Math.max(half[i], Math.min(place, BOX[i] * this.#scale - half[i])));
    pen.beginPath();
    pen.roundRect(x - half[0], y - half[1], 2 * half[0], 2 * half[1], 8);
    pen.fillStyle = "#14182bd8";
    pen.fill();
    Object.assign(pen, { fillStyle: colour, textAlign: "center", textBaseline: "middle" });
    pen.fillText(text, x, y + 0.5);
  }

  isobars(triangles, [low, high]) {
    this.#pen.beginPath();
    // A hair above the round values, which whole sides and compartments can hold.
    const levels = multiples(roundStep(high - low, 25), low, high).map((level) => level + 1e-5);
    for (let k = 0; k < triangles.length; k += 9) {
      const least = Math.min(triangles[k + 2], triangles[k + 5], triangles[k + 8]);
      const most = Math.max(triangles[k + 2], triangles[k + 5], triangles[k + 8]);
      for (const level of levels)
        if (least < level && level <= most) this.#trace(crossings(triangles, k, level));
    }
    this.#stroke("#0a0e2055", 0.8);
  }

  mesh(triangles, colour) {
    this.#pen.beginPath();
    for (let k = 0; k < triangles.length; k += 9)
      for (const [i, j] of [[k, k + 3], [k + 3, k + 6], [k + 6, k]])
        this.#trace([[triangles[i], triangles[i + 1]], [triangles[j], triangles[j + 1]]]);
    this.#stroke(colour, 0.5);
  }

  streamlines(lines) {
    const isSmall = this.#scale < 250, spacing = BOX[0] / (isSmall ? 2 : 3);
    lines.forEach((line, index) => {
      const points =
        Array.from({ length: line.length / 2 }, (_, k) => [line[2 * k], line[2 * k + 1]]);
      this.#line(points, "#ffffffb8", isSmall ? 0.7 : 1);
      this.#arrowheads(points, spacing * (index % 2 ? 0.75 : 0.25), spacing, isSmall ? 3 : 4);
    });
  }

  #arrowheads(points, first, spacing, size) {
    const pen = this.#pen;
    pen.beginPath();
    for (let k = 1, ahead = first; k < points.length; k++) {
      const { half, along: [dx, dy] } = axesOf([points[k - 1], points[k]]);
      for (ahead -= 2 * half; ahead < 0; ahead += spacing) {
        const [x, y] = [points[k][0] + ahead * dx, points[k][1] + ahead * dy];
        const r = size / this.#scale;
        this.#trace([[1, 0], [-1, 0.7], [-1, -0.7]].map(
          ([u, v]) => [x + r * (u * dx - v * dy), y + r * (u * dy + v * dx)]));
      }
    }
    pen.fillStyle = "#fff";
    pen.fill();
  }

  faults(faults) {
    for (const { points } of faults) this.#line(points, "#e5322d", 2);
  }

  section({ centre, direction, from, to }, colour = "#14182bc0") {
    const ends = [from, to].map((s) => centre.map((x, i) => x + s * direction[i]));
    this.#line(ends, colour, 1.25, [5, 4]);
    this.#label("A", ends[0]);
    this.#label("B", ends[1]);
  }

  // The second stage's boxes. With `explains`, their sides say what they take from the first.
  boxes(faults, margin, explains) {
    const boxes = faults.map(({ points }) => cornersOfBox(points, margin));
    if (explains) this.#shadeOutside(boxes);
    for (const corners of boxes)
      corners.forEach((corner, k) => {
        const side = [corner, corners[(k + 1) % 4]];
        const colour = k % 2 ? PRESSURE_COLOUR : FLUX_COLOUR;
        if (!explains) return this.#line(side, "#ffffffa0", 1, [3, 3]);
        this.#line(side, colour, 2.5);
        const middle = side[0].map((x, i) => x + (k % 2 ? 0.5 : 0.28) * (side[1][i] - x));
        if (middle.every((x, i) => x > 0 && x < BOX[i]))
          this.#label(k % 2 ? "pressure" : "flux", middle, colour);
      });
  }

  #shadeOutside(boxes) {
    const pen = this.#pen;
    pen.save();
    for (const corners of boxes) {
      pen.beginPath();
      pen.rect(0, 0, ...this.#pixel(BOX[0], 0));
      this.#trace(corners);
      pen.clip("evenodd");
    }
    pen.fillStyle = "#14182b88";
    pen.fillRect(0, 0, ...this.#pixel(BOX[0], 0));
    pen.restore();
  }
}

// Where the edges of the triangle at `k` have the pressure `level`.
function crossings(triangles, k, level) {
  const points = [];
  for (const [i, j] of [[k, k + 3], [k + 3, k + 6], [k + 6, k]]) {
    if (triangles[i + 2] < level === triangles[j + 2] < level) continue;
    const share = (level - triangles[i + 2]) / (triangles[j + 2] - triangles[i + 2]);
    const between = (c) => triangles[i + c] + share * (triangles[j + c] - triangles[i + c]);
    points.push([between(0), between(1)]);
  }
  return points;
}

// The first side runs beside the fault.
function cornersOfBox(points, margin) {
  const { centre, half, along, across } = axesOf(points);
  return [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([u, v]) =>
    centre.map((x, i) => x + u * (half + margin) * along[i] + v * margin * across[i]));
}
