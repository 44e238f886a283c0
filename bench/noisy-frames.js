// Frames from a camera whose noise is known, and what rounding does to them.
import { gaussian, seededRandom } from "./kinds.js";

/** Electrons per count, counts, and electrons. */
export const CAMERA = { gain: 0.5, offset: 100, readNoise: 2 };

const CONTAINERS = {
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

function poisson(mean, random) {
  if (mean > 40) {
    // The normal distribution, with the skew of Poisson's.
    const normal = gaussian(random);
    return Math.max(0, Math.round(mean + Math.sqrt(mean) * normal + (normal * normal - 1) / 6));
  }
  let count = 0;
  for (let product = random(); product > Math.exp(-mean); product *= random()) count++;
  return count;
}

/** The true standard deviation, in counts. */
export const noiseOf = (electrons, { gain, readNoise } = CAMERA) => Math.sqrt(electrons + readNoise ** 2) / gain;

/** `lightAt` gives the mean electrons at a position in the array. `camera` may be a function of the position too. */
export function expose(shape, lightAt, { camera = CAMERA, dtype = "uint16", seed = 1 } = {}) {
  const random = seededRandom(seed);
  const length = shape.reduce((count, each) => count * each);
  const data = CONTAINERS[dtype].from({ length }, (_, at) => {
    const { gain, offset, readNoise } = typeof camera === "function" ? camera(at) : camera;
    const counts = offset + (poisson(lightAt(at), random) + readNoise * gaussian(random)) / gain;
    return dtype.startsWith("float") ? counts : Math.round(counts);
  });
  return { dtype, shape, data };
}

export const BRIGHTNESSES = [0, 2, 5, 10, 30, 100, 300, 1000, 3000, 10_000];

/** A square of even light for each of `BRIGHTNESSES`, one below the other. */
export function greyScale(side, options) {
  const lightAt = (at) => BRIGHTNESSES[Math.floor(at / (side * side))];
  return { frame: expose([BRIGHTNESSES.length * side, side], lightAt, options), lightAt };
}

/** The mean, root mean square and mean size of the finite differences, at the positions that `isCounted`. */
export function errorsOf(before, after, isCounted = () => true) {
  const totals = { count: 0, sum: 0, squares: 0, sizes: 0 };
  for (let at = 0; at < before.length; at++) {
    const error = after[at] - before[at];
    if (!Number.isFinite(error) || !isCounted(at)) continue;
    totals.count++;
    totals.sum += error;
    totals.squares += error * error;
    totals.sizes += Math.abs(error);
  }
  const { count, sum, squares, sizes } = totals;
  return { mean: sum / count, rms: Math.sqrt(squares / count), size: sizes / count };
}
