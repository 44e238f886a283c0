// Makes the picture, the plot and the tables of docs/noise.md from generated frames: node scripts/noise-figures.js
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { encodeRa, quantize, save } from "rawarray";
import { seededRandom } from "../bench/kinds.js";
import { CAMERA, errorsOf, expose, noiseOf } from "../bench/noisy-frames.js";
import { median, sum, table } from "../bench/report.js";

const QS = [0.5, 1, 2, 4];
const SKY = 50;
const SKY_NOISE = noiseOf(SKY);
const SPOT_WIDTH = 1.5;

const inDocs = (name) => fileURLToPath(new URL(`../docs/${name}`, import.meta.url));
const rounded = (frame, noise) => quantize(frame, { noise, onWarning() {} });
const meanOf = (values) => sum(values) / values.length;
const rmsOf = (values) => Math.sqrt(meanOf(values.map((value) => value * value)));
const signed = (value, digits) => (value < 0 ? "" : "+") + value.toFixed(digits);

/** The share of a spot's light that falls on a pixel this far from its centre. */
function profile(dx, dy, width = SPOT_WIDTH) {
  return Math.exp(-(dx * dx + dy * dy) / (2 * width * width)) / (2 * Math.PI * width * width);
}

/** A glow, with spots from the barely visible to the bright. */
function scene(side, dtype) {
  const random = seededRandom(7);
  const spots = Array.from({ length: (side * side) / 600 }, () => ({
    x: side * random(),
    y: side * random(),
    electrons: 200 * 40 ** (random() ** 2),
  }));
  function lightAt(at) {
    const x = at % side;
    const y = Math.floor(at / side);
    const near = spots.filter((spot) => Math.abs(spot.x - x) < 9 && Math.abs(spot.y - y) < 9);
    const glow = 36 * side * side * profile(x - 0.65 * side, y - 0.4 * side, side / 5);
    return SKY + glow + sum(near.map((spot) => spot.electrons * profile(x - spot.x, y - spot.y)));
  }
  return expose([side, side], lightAt, { dtype });
}

/** Before, after, their difference, and that at ten times the contrast. All are at twice their size. */
async function drawPicture() {
  const side = 112;
  const gap = 4;
  const before = scene(side);
  const after = rounded(before, 1);
  const black = CAMERA.offset + SKY / CAMERA.gain - 3 * SKY_NOISE;
  const range = 32 * SKY_NOISE;
  const panels = [
    (at) => before.data[at] - black,
    (at) => after.data[at] - black,
    (at) => range / 2 + after.data[at] - before.data[at],
    (at) => range / 2 + 10 * (after.data[at] - before.data[at]),
  ];
  const width = 2 * (panels.length * (side + gap) - gap);
  const data = Uint8ClampedArray.from({ length: 2 * side * width }, (_, at) => {
    const column = (at % width) >> 1;
    const x = column % (side + gap);
    const y = Math.floor(at / width) >> 1;
    return x < side ? (255 * panels[Math.floor(column / (side + gap))](y * side + x)) / range : 255;
  });
  await save(inDocs("noise-frame.png"), { dtype: "uint8", shape: [2 * side, width], data }, { overwrite: true });
}

function drawPlot() {
  const qs = [0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4];
  const xOf = (q) => 70 + 106 * Math.log2(8 * q);
  const yOf = (percent) => 320 - 2.6 * percent;
  const text = (x, y, words, more = 'text-anchor="middle"') => `<text x="${x}" y="${y}" ${more}>${words}</text>`;
  const rule = (x1, y1, x2, y2) => `<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" stroke="#e4e7eb"/>`;
  const curves = Object.entries({ uint16: "#1769aa", float32: "#c2571a" }).flatMap(([dtype, colour]) => {
    const frame = scene(512, dtype);
    const sizeOf = (array) => encodeRa(array, { codec: "balanced" }).length;
    const percents = qs.map((q) => (100 * sizeOf(rounded(frame, q))) / sizeOf(frame));
    const points = qs.map((q, at) => [xOf(q).toFixed(1), yOf(percents[at]).toFixed(1)]);
    const label = `${dtype}: ${percents[qs.indexOf(1)].toFixed(0)}% at Q = 1`;
    return [
      `<polyline points="${points.join(" ")}" fill="none" stroke="${colour}" stroke-width="2"/>`,
      ...points.map(([x, y]) => `<circle cx="${x}" cy="${y}" r="3" fill="${colour}"/>`),
      text(xOf(0.25) + 8, Number(points[qs.indexOf(0.25)][1]) - 10, label, `fill="${colour}" font-weight="bold"`),
    ];
  });
  const lines = [
    '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="380" viewBox="0 0 640 380" role="img"',
    ' font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#1d232b">',
    "<title>The size of a rounded file against Q</title>",
    '<rect width="640" height="380" fill="#fff"/>',
    `<rect x="${xOf(2)}" y="60" width="106" height="260" fill="#f6f0ee"/>`,
    text(18, 32, "Size, as a share of the lossless file", 'font-size="16" font-weight="bold"'),
    ...[0, 25, 50, 75, 100].flatMap((percent) => [
      rule(70, yOf(percent), 600, yOf(percent)),
      text(60, yOf(percent) + 4, `${percent}%`, 'text-anchor="end"'),
    ]),
    ...[0.125, 0.25, 0.5, 1, 2, 4].flatMap((q) => [rule(xOf(q), 60, xOf(q), 320), text(xOf(q), 340, q)]),
    text(xOf(2) + 53, 82, "biases means"),
    text(335, 366, "Q: the step, in standard deviations of the noise"),
    ...curves,
    "</svg>",
  ];
  writeFileSync(inDocs("noise-size.svg"), `${lines.join("\n")}\n`);
}

/** A table with a column for the frame as it is, and one for each Q. `measure` gives the cells by their row's name. */
function compare(title, frame, measure) {
  const columns = [frame, ...QS.map((q) => rounded(frame, q))].map(({ data }) => measure(data));
  const rows = Object.keys(columns[0]).map((name) => [name, ...columns.map((column) => column[name])]);
  table([title, "lossless", ...QS.map((q) => `Q = ${q}`)], rows);
}

/** Fits a spot of the known width to the pixels of its cell, by least squares, with the sky's level given. */
function fitSpot(valueAt, cell) {
  const fit = { x: (cell - 1) / 2, y: (cell - 1) / 2, flux: 0 };
  for (let round = 0; round < 12; round++) {
    const totals = { light: 0, norm: 0, x: 0, y: 0 };
    for (let at = 0; at < cell * cell; at++) {
      const dx = (at % cell) - fit.x;
      const dy = Math.floor(at / cell) - fit.y;
      const weight = profile(dx, dy);
      const light = weight * valueAt(at % cell, Math.floor(at / cell));
      totals.light += light;
      totals.norm += weight * weight;
      totals.x += light * dx;
      totals.y += light * dy;
    }
    fit.flux = totals.light / totals.norm;
    fit.x += totals.x / totals.light;
    fit.y += totals.y / totals.light;
  }
  return fit;
}

function faintSpots() {
  const cell = 16;
  const across = 64;
  const side = cell * across;
  const electrons = 400;
  const random = seededRandom(3);
  const spots = Array.from({ length: across * across }, () => ({ x: 7 + random(), y: 7 + random() }));
  const frame = expose([side, side], (at) => {
    const x = at % side;
    const y = Math.floor(at / side);
    const spot = spots[Math.floor(y / cell) * across + Math.floor(x / cell)];
    return SKY + electrons * profile((x % cell) - spot.x, (y % cell) - spot.y);
  });
  compare(`${spots.length} spots of ${electrons} electrons`, frame, (data) => {
    const fits = spots.map((_, number) => {
      const corner = (Math.floor(number / across) * side + (number % across)) * cell;
      return fitSpot((x, y) => (data[corner + y * side + x] - CAMERA.offset) * CAMERA.gain - SKY, cell);
    });
    const flux = meanOf(fits.map((fit) => fit.flux));
    const misses = fits.flatMap((fit, number) => [fit.x - spots[number].x, fit.y - spots[number].y]);
    return {
      "mean flux, electrons": flux.toFixed(1),
      "scatter of the flux, electrons": rmsOf(fits.map((fit) => fit.flux - flux)).toFixed(1),
      "mean error of position, pixels": signed(meanOf(misses), 3),
      "scatter of position, pixels": rmsOf(misses).toFixed(3),
    };
  });
}

function longAverages() {
  const frames = 1000;
  const side = 32;
  const pixels = [...Array(side * side).keys()];
  const lightAt = (at) => SKY * (1 + (at % pixels.length) / pixels.length);
  const movie = expose([frames, side, side], lightAt);
  compare(`error of a pixel over ${frames} frames`, movie, (data) => {
    const errorOf = (statistic) => {
      const errors = pixels.map((pixel) => {
        const series = Array.from({ length: frames }, (_, frame) => data[frame * pixels.length + pixel]);
        return (statistic(series) - CAMERA.offset - lightAt(pixel) / CAMERA.gain) / noiseOf(lightAt(pixel));
      });
      return rmsOf(errors).toFixed(3);
    };
    return { "its mean": errorOf(meanOf), "its median": errorOf(median) };
  });
}

function evenField() {
  const frame = expose([1024, 1024], () => SKY);
  const level = new Float64Array(frame.data.length).fill(errorsOf(new Uint8Array(frame.data.length), frame.data).mean);
  const noise = errorsOf(level, frame.data).rms;
  compare("an even field", frame, (data) => ({
    "change in the noise": `${signed(100 * (errorsOf(level, data).rms / noise - 1), 1)}%`,
    "change in the mean, in units of the noise": signed(errorsOf(frame.data, data).mean / noise, 4),
  }));
}

await drawPicture();
drawPlot();
evenField();
faintSpots();
longAverages();
