// Fields as pixels. `triangles` holds x, y and the pressure at each corner of each cell.
import { BOX } from "./scene.js";

const PIXELS = 360; // to a unit of length

export const PRESSURE_COLOURS = [[62, 28, 108], [52, 58, 133], [22, 97, 140], [16, 128, 138],
  [52, 158, 126], [122, 183, 95], [186, 196, 58], [246, 199, 62]];
export const DELTA_COLOURS =
  [[24, 26, 48], [104, 36, 104], [200, 58, 84], [248, 142, 66], [255, 240, 190]];

// 256 shades through the colours, each as the four bytes of a pixel.
function shadesOf(colours) {
  const bytes = new Uint8ClampedArray(4 * 256).fill(255);
  for (let shade = 0; shade < 256; shade++) {
    const place = shade / 256 * (colours.length - 1), k = Math.floor(place);
    const colour = colours[k].map((from, i) => from + (place - k) * (colours[k + 1][i] - from));
    bytes.set(colour, 4 * shade);
  }
  return new Uint32Array(bytes.buffer);
}

const pressureShades = shadesOf(PRESSURE_COLOURS), deltaShades = shadesOf(DELTA_COLOURS);
const shadeAt = (shades, shade) => shades[shade < 0 ? 0 : shade > 255 ? 255 : shade | 0];

// Fills the pixels whose centres are in a triangle, row by row. Its corners run from the top down.
function fillTriangle(pixels, width, a, b, c) {
  const area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
  const slope = ((b.shade - a.shade) * (c.y - a.y) - (c.shade - a.shade) * (b.y - a.y)) / area;
  for (let row = Math.ceil(a.y); row < c.y; row++) {
    const from = row < b.y ? a : b, to = row < b.y ? b : c, share = (row - a.y) / (c.y - a.y);
    const onLong = a.x + share * (c.x - a.x), shade = a.shade + share * (c.shade - a.shade);
    const onShort = from.x + (row - from.y) / (to.y - from.y) * (to.x - from.x);
    const end = Math.max(onLong, onShort);
    for (let column = Math.ceil(Math.min(onLong, onShort)); column < end; column++)
      pixels[row * width + column] = shadeAt(pressureShades, shade + slope * (column - onLong));
  }
}

const pressurePixels = new ImageData(BOX[0] * PIXELS, BOX[1] * PIXELS);

// The image lasts until the next call.
export function pressureImage(triangles, [low, high]) {
  const pixels = new Uint32Array(pressurePixels.data.buffer);
  const corner = (k) => ({
    x: triangles[k] * PIXELS - 0.5,
    y: (BOX[1] - triangles[k + 1]) * PIXELS - 0.5,
    shade: 255 * (triangles[k + 2] - low) / (high - low),
  });
  for (let k = 0; k < triangles.length; k += 9) {
    let a = corner(k), b = corner(k + 3), c = corner(k + 6);
    if (a.y > b.y) [a, b] = [b, a];
    if (b.y > c.y) [b, c] = [c, b];
    if (a.y > b.y) [a, b] = [b, a];
    fillTriangle(pixels, pressurePixels.width, a, b, c);
  }
  return pressurePixels;
}

export function deltaImage({ width, height, values }, [, high]) {
  const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  for (let k = 0; k < values.length; k++) pixels[k] = shadeAt(deltaShades, 255 * values[k] / high);
  return image;
}

// From 0 to 1, or as much wider as the wells make it. The spike at a well does not count.
export function pressureRange({ job, answer: { triangles } }) {
  let low = 0, high = 1;
  for (let k = 0; k < triangles.length; k += 3) {
    const p = triangles[k + 2];
    const isNear = ({ points: [[x, y]] }) =>
      Math.hypot(triangles[k] - x, triangles[k + 1] - y) < 0.03;
    if ((p < low || p > high) && !job.wells.some(isNear))
      [low, high] = [Math.min(low, p), Math.max(high, p)];
  }
  return [Math.floor(10 * low + 0.2) / 10, Math.ceil(10 * high - 0.2) / 10];
}
