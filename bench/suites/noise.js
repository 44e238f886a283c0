import { spawnSync } from "node:child_process";
import { existsSync, rmSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { encodeRa, quantize, read, save, toNumbers } from "rawarray";
import { timeOnce } from "../measure.js";
import { BRIGHTNESSES, errorsOf, expose, greyScale, noiseOf } from "../noisy-frames.js";
import { atLeast, atMost, heading, speed, table } from "../report.js";

const REAL_FRAMES = {
  sky_ccd: "corpus",
  cells_12bit: "corpus",
  calcium_movie: "instruments",
  sky_f32: "instruments",
};
const CAMERAS = {
  "sCMOS, uint16": { camera: { gain: 0.5, offset: 100, readNoise: 2 } },
  "CCD, uint16": { camera: { gain: 2, offset: 500, readNoise: 10 } },
  "calibrated, float32": { camera: { gain: 1, offset: 0, readNoise: 3 }, dtype: "float32" },
};

function knownNoise(scale) {
  heading(
    "Rounding frames of known noise",
    "Generated squares of even light with Poisson and read noise, rounded with Q of 1. Each cell is the added error's root mean square, and its mean, as shares of the true noise.",
  );
  const side = scale < 1 ? 96 : 384;
  const columns = Object.values(CAMERAS).map((options) => {
    const { frame, lightAt } = greyScale(side, options);
    const rounded = quantize(frame, { noise: 1 });
    return BRIGHTNESSES.map((light) => {
      const { rms, mean } = errorsOf(frame.data, rounded.data, (at) => lightAt(at) === light);
      const noise = noiseOf(light, options.camera);
      return { rms: rms / noise, mean: mean / noise };
    });
  });
  const cell = ({ rms, mean }) => `${rms.toFixed(3)}, ${mean.toFixed(4)}`;
  table(
    ["electrons", ...Object.keys(CAMERAS)],
    BRIGHTNESSES.map((light, row) => [light, ...columns.map((column) => cell(column[row]))]),
  );
  const all = columns.flat();
  atLeast("--noise 1: least added error, over the true noise", Math.min(...all.map(({ rms }) => rms)), 0.2);
  atMost("--noise 1: largest added error, over the true noise", Math.max(...all.map(({ rms }) => rms)), 0.34);
  atMost("--noise 1: largest bias, over the true noise", Math.max(...all.map(({ mean }) => Math.abs(mean))), 0.02);
}

async function* realFrames() {
  for (const [name, folder] of Object.entries(REAL_FRAMES)) {
    const path = fileURLToPath(new URL(`../../../shared/${folder}/${name}.npy`, import.meta.url));
    if (existsSync(path)) yield [name, await read(path)];
  }
  yield ["generated", expose([512, 512], (at) => 200 + 150 * Math.sin((at % 512) / 40) * Math.cos(at / 25_000))];
}

function run(program, ...args) {
  const { status, stderr, error } = spawnSync(program, args, { encoding: "utf8" });
  if (status !== 0) throw error ?? new Error(`${program} failed: ${stderr}`);
}

/** Moves `-q` until the mean error is the one wanted. A positive `-q` is relative to the noise, and a negative is the step. */
async function fpackAt(wantedError, firstQ, array, pathOf) {
  const packed = pathOf("frame.fz");
  const unpacked = pathOf("back.fits");
  // Without these, fpack leaves integers lossless.
  const forIntegers = array.dtype.startsWith("float") ? [] : ["-i2f", "-n3min", "0", "-n3ratio", "0"];
  for (let q = firstQ, tries = 0; tries < 12; tries++) {
    for (const path of [packed, unpacked]) rmSync(path, { force: true });
    run("fpack", ...forIntegers, "-q1", q.toPrecision(6), "-O", packed, pathOf("frame.fits"));
    run("funpack", "-O", unpacked, packed);
    const excess = errorsOf(toNumbers(array), toNumbers(await read(unpacked))).size / wantedError;
    if (Math.abs(excess - 1) < 0.003) return statSync(packed).size;
    q = q > 0 ? q * excess : q / excess;
  }
  throw new Error("fpack did not reach the same mean error");
}

async function againstFpack(pathOf) {
  heading(
    "Rounding to the noise, against fpack",
    "Q of 1, with the codec balanced. fpack's -q is set to give the same mean absolute error, both relative to its own measure of the noise and as a fixed step, and the smaller file counts. The speed is of measuring and rounding, in memory.",
  );
  const hasFpack = spawnSync("fpack", ["-V"]).status === 0;
  if (!hasFpack) console.log("\nfpack is not installed, so it is left out.");
  const rows = [];
  for await (const [name, array] of realFrames()) {
    const lossless = encodeRa(array, { codec: "balanced" }).length;
    const { seconds } = await timeOnce(() => quantize(array, { noise: 1 }));
    const rounded = quantize(array, { noise: 1 });
    const ours = encodeRa(rounded, { codec: "balanced" }).length;
    const error = errorsOf(array.data, rounded.data).size;
    await save(pathOf("frame.fits"), array, { overwrite: true });
    const theirs =
      hasFpack && Math.min(await fpackAt(error, 1, array, pathOf), await fpackAt(error, -4 * error, array, pathOf));
    const ratioOf = (bytes) => (bytes ? array.data.byteLength / bytes : "");
    const ratios = [lossless, ours, theirs].map(ratioOf);
    rows.push([name, ...ratios, error, ours / lossless, speed(array.data.byteLength, seconds)]);
    if (!(name in REAL_FRAMES)) continue;
    atMost(`--noise 1 on ${name}: size over the lossless file's`, ours / lossless, 0.4, "x");
    if (theirs) atLeast(`--noise 1 on ${name}: smaller than fpack -q at the same error`, theirs / ours, 1.2, "x");
  }
  table(["array", "lossless ratio", "rounded", "fpack -q", "mean error", "of lossless", "MB/s"], rows);
}

export default async function ({ scale, pathOf }) {
  knownNoise(scale);
  await againstFpack(pathOf);
}
