import { viewAs } from "../../../dist/array/bytes.js";
import { encodeRa } from "../../../dist/index.js";
import { countOf, noise, PACKED_CODECS, sampleArray, written } from "../../support/ra.js";
import { raTarget } from "../ra-target.js";

/** Kinds of data that lead to different methods. */
const PATTERNS = [
  (at, grain) => (at % 24) * 3 + Math.floor(at / 24) + (grain & 3),
  (at, grain) => 16 * (grain & 7),
  (at) => (at % 97 < 60 ? 0 : 5),
  () => 7,
];
const SHAPES = [[400], [20, 24], [3, 12, 24], [10, 12, 3]];
const DTYPES = ["uint8", "int16", "uint16", "int32", "int64", "float32", "float64"];

function patterned(dtype, shape, pattern) {
  const grain = noise(countOf(shape));
  const container = viewAs(dtype, new Uint8Array(0)).constructor;
  const convert = dtype === "int64" ? BigInt : dtype === "float64" ? (value) => value / 7 : Number;
  return { dtype, shape, data: container.from(grain, (byte, at) => convert(pattern(at, byte))) };
}

export default raTarget("ra-packed", async () => {
  const seeds = [];
  for (const codec of PACKED_CODECS) {
    for (const [row, dtype] of DTYPES.entries()) {
      for (const [column, pattern] of PATTERNS.entries()) {
        seeds.push(encodeRa(patterned(dtype, SHAPES[(row + column) % SHAPES.length], pattern), { codec }));
      }
    }
    const indices = { dtype: "int64", shape: [2, 2], data: BigInt64Array.of(0n, 1n, 1n, 9n) };
    const tiled = { ...sampleArray("uint16", [9, 10], 1, 4), metadata: { a: 1 } };
    for (const extra of [{}, { indices }])
      seeds.push(await written({ ...tiled, ...extra }, { codec, tileShape: [4, 6] }));
  }
  return seeds;
});
