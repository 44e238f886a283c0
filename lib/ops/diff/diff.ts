import { isDeepStrictEqual } from "node:util";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { warnOfSlips } from "../../array/options.js";
import { sameShape, type Shape } from "../../array/shape.js";
import type { ArrayStream } from "../../stream/reader.js";
import { valueCursor } from "../../stream/cursor.js";
import { areComparable, DifferenceTally, type ValueDifferences } from "./diff-values.js";
import { type Input, type InputOptions, localPathOf, withInput } from "../input/open-input.js";
import { type ProgressOptions, watched } from "../../stream/progress.js";
import { isFolder } from "../../io/fs/paths.js";
import type { TreeDifferences } from "../tree/diff-tree.js";
import { dequantizeStream } from "../../stream/values.js";

export interface DiffOptions extends InputOptions, ProgressOptions {}

export interface DiffSide {
  name: string;
  dtype: DType;
  shape: Shape;
  /** Present for a ragged array. */
  subarrays?: number;
}

export interface DiffResult {
  /** Whether the shapes and all the values are the same. The dtypes and the metadata may still differ. */
  equal: boolean;
  a: DiffSide;
  b: DiffSide;
  /** What keeps the values from being compared one by one. */
  mismatch?: "shape" | "dtype" | "subarrays";
  sameMetadata: boolean;
  /** Present unless there is a mismatch. A ragged array's indices are into its subarrays joined end to end. */
  differences?: ValueDifferences;
  /** Present for a tree and its archive, which count as their bytes. They are `equal` if all of the tree comes back. */
  tree?: TreeDifferences;
}

async function compareValues(a: ArrayStream, b: ArrayStream): Promise<ValueDifferences> {
  const tally = new DifferenceTally(a.header, b.header);
  const [sizeA, sizeB] = [itemSizeOf(a.header.dtype), itemSizeOf(b.header.dtype)];
  const [cursorA, cursorB] = [valueCursor(a), valueCursor(b)];
  try {
    for (;;) {
      const [bytesA, bytesB] = [await cursorA.peek(), await cursorB.peek()];
      const count = Math.min(bytesA.length / sizeA, bytesB.length / sizeB);
      if (count === 0) break;
      tally.add(await cursorA.take(count * sizeA), await cursorB.take(count * sizeB));
    }
    await cursorA.finish();
    await cursorB.finish();
    return tally.result();
  } finally {
    await Promise.all([cursorA.close(), cursorB.close()]);
  }
}

async function haveSameSubarrays({ indices: a }: ArrayStream, { indices: b }: ArrayStream): Promise<boolean> {
  if (!a || !b) return !a && !b;
  return sameShape(a.header.shape, b.header.shape) && (await compareValues(a, b)).count === 0;
}

async function mismatchOf(a: ArrayStream, b: ArrayStream): Promise<DiffResult["mismatch"]> {
  if (!(await haveSameSubarrays(a, b))) return "subarrays";
  if (!sameShape(a.header.shape, b.header.shape)) return "shape";
  return areComparable(a.header, b.header) ? undefined : "dtype";
}

function sideOf({ name, header: { dtype, shape }, indices }: ArrayStream): DiffSide {
  return { name, dtype, shape, ...(indices && { subarrays: indices.header.shape[0] }) };
}

async function diffStreams(a: ArrayStream, b: ArrayStream, options: ProgressOptions): Promise<DiffResult> {
  const mismatch = await mismatchOf(a, b);
  const sameMetadata = isDeepStrictEqual(a.header.metadata ?? {}, b.header.metadata ?? {});
  const sides = { a: sideOf(a), b: sideOf(b), sameMetadata };
  if (mismatch) return { equal: false, ...sides, mismatch };
  const differences = await compareValues(watched(a, "reading", options), b);
  return { equal: differences.count === 0, ...sides, differences };
}

/**
 * Compares two arrays of any formats and dtypes, exactly. Quantized files are compared as floats.
 * Of a tree and its archive, it restores every file and lists all that the archive cannot give back.
 * `flat`, `pages` and `member` apply to whichever input has a use for them.
 * @example const { equal } = await diff("scan.tif", "scan.ra");
 */
export async function diff(a: Input, b: Input, options: DiffOptions = {}): Promise<DiffResult> {
  warnOfSlips("diff", options);
  const [pathA, pathB] = [localPathOf(a), localPathOf(b)];
  if (pathA !== undefined && pathB !== undefined && (await isFolder(pathA)) && (await isFolder(pathB))) {
    const result = await (await import("../tree/diff-tree.js")).diffIfTree(pathA, pathB, options);
    if (result) return result;
  }
  const opening = { ...options, whereUseful: true };
  return withInput(a, opening, (readerA) =>
    withInput(b, opening, (readerB) => diffStreams(dequantizeStream(readerA), dequantizeStream(readerB), options)),
  );
}
