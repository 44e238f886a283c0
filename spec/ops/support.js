import { bytesOf } from "../../dist/array/bytes.js";
import { memoryReader } from "../../dist/stream/readers/memory.js";
import { writeOutput } from "../../dist/ops/output/write-output.js";

export const readerOf = ({ data, ...header }) => memoryReader(header, bytesOf(data));

/** Writes an array, which is ragged if it has `indices`, and gives its path. */
export async function put(path, { indices, ...array }, options) {
  const pairs = indices && {
    dtype: "int64",
    shape: [indices.length, 2],
    data: BigInt64Array.from(indices.flat(), BigInt),
  };
  await writeOutput({ ...readerOf(array), indices: pairs && readerOf(pairs) }, path, options);
  return path;
}

/** 0, 1, 2 and so on, as uint16. */
export function ramp(...shape) {
  const length = shape.reduce((count, axis) => count * axis, 1);
  return { dtype: "uint16", shape, data: Uint16Array.from({ length }, (_, index) => index) };
}

export const floats = (...values) => ({ dtype: "float64", shape: [values.length], data: Float64Array.from(values) });
