// Seeded values of any dtype that steer the packing kernel into each of its methods and value maps.
import { dtypeInfo } from "../../dist/array/dtype.js";
import { endsInChannels } from "../../dist/codecs/tiling.js";
import { seededRandom } from "./helpers.js";

/** Each takes a source of random numbers and the largest word, and gives a word from its row, column and channel. */
export const PATTERNS = {
  constant: (random, top) => {
    const value = top * random();
    return () => value;
  },
  noise: (random, top) => () => top * random(),
  extremes: (random, top) => () => [0, top, top / 2, top / 2 + 1][Math.floor(4 * random() ** 2)],
  smooth: (random, top) => {
    const height = Math.min(top, 2 ** (4 + 24 * random())) / 5;
    const grain = height * random() ** 6;
    return (y, x, channel) => height * (2 + Math.sin(x / 7 + channel / 9) + Math.cos(y / 5)) + grain * random();
  },
  aroundZero: (random) => (y, x) => 9 * Math.sin(x / 4 + y / 9) + 3 * random(),
  background: (random) => (y, x) => Math.max(0, 90 * Math.sin(x / 5) * Math.cos(y / 6) + 4 * random() - 30),
  shifted: (random) => (y, x) => 16 * Math.floor((x + y) / 8 + 3 * random()),
  gaps: (random, top) => (y, x) => Math.floor(top / 97) * Math.floor(40 + 20 * Math.sin(x / 9 + y / 7) + 3 * random()),
  lattice: (random) => (y, x) => ((x * x) % 31) + ((y * y) % 29) + 140 * Math.floor(12 * random()),
  mosaic: (random) => (y, x) => 90 * (x % 2) + 40 * (y % 2) + x + 6 * random(),
  labels: (random, top) => {
    const labels = Array.from({ length: 16 }, () => top * random());
    return (y, x, channel) => labels[(3 * Math.floor((x + y / 3) / 9) + 5 * Math.floor(y / 7) + channel) % 16];
  },
  sparse: (random, top) => () => (random() < 0.02 ? top * random() : 0),
  counts: (random) => {
    const rate = 0.1 * 60 ** random();
    return (y, x) => (x % 23 > 18 ? 0 : 1 + Math.floor(-rate * Math.log(1 - random())));
  },
  bands: (random, top) => {
    const levels = Array.from({ length: 41 }, () => 0.4 * Math.min(top, 9999) * random());
    return (y, x, channel) => levels[(x + channel) % 41] + 20 * Math.sin(y / 50) ** 2 + 3 * random();
  },
  counter: () => (y, x) => 100003 * y + 3 * x,
};

/** Floats of 32 and 64 bits get the pattern's numbers as values, with or without a fraction; other dtypes as bits. */
export function patternedBytes({ dtype, shape }, pattern, seed) {
  const { kind, itemSize, wordSize } = dtypeInfo(dtype);
  const random = seededRandom(seed);
  const bytes = new Uint8Array(shape.reduce((size, length) => size * length, itemSize));
  const view = new DataView(bytes.buffer);
  const hasChannels = shape.length > 2 && endsInChannels(shape);
  const pixelWords = ((hasChannels ? shape.at(-1) : 1) * itemSize) / wordSize;
  const width = shape.at(hasChannels ? -2 : -1) ?? 1;
  const wordAt = PATTERNS[pattern](random, 2 ** (8 * Math.min(wordSize, 8)) - 1);
  const isFloat = (kind === "float" || kind === "complex") && (wordSize === 4 || wordSize === 8) && pattern !== "noise";
  const divisor = seed % 2 ? 1 : 7;
  for (let word = 0; word < bytes.length / wordSize; word++) {
    const pixel = Math.floor(word / pixelWords);
    const value = Math.floor(wordAt(Math.floor(pixel / width), pixel % width, word % pixelWords));
    if (isFloat) view[`setFloat${8 * wordSize}`](word * wordSize, value / divisor, true);
    else if (kind === "bool") bytes[word] = value & 1;
    else for (let byte = 0; byte < wordSize; byte++) bytes[word * wordSize + byte] = Math.floor(value / 256 ** byte);
  }
  return bytes;
}
