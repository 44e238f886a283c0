import { isDeepStrictEqual } from "node:util";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { warnOfSlips } from "../../array/options.js";
import { sameShape, type Shape } from "../../array/shape.js";
import { otherMembers, withMember } from "../../stream/members.js";
import type { ArrayReader, ArrayStream } from "../../stream/reader.js";
import { valueCursor } from "../../stream/bytes/cursor.js";
import { areComparable, DifferenceTally, type ValueDifferences } from "./diff-values.js";
import { type Input, type InputOptions, localPathOf, withInput } from "../input/open-input.js";
import { type ProgressOptions, watched } from "../../stream/progress.js";
import { isFolder } from "../../io/fs/paths.js";
import type { TreeDifferences } from "../tree/diff-tree.js";
import { isArchive } from "../pack/packing.js";
import { diffOriginal, type OriginalDifference } from "./diff-original.js";
import { withWarnings } from "../../stream/warnings.js";
import { dequantizeStream } from "../../stream/transforms/values.js";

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
  /** Present where both have the same several arrays: all of them, and the one that the rest is about. */
  members?: string[];
  member?: string;
  /** Present for a tree and its archive, which count as their bytes. They are `equal` if all of the tree comes back. */
  tree?: TreeDifferences;
  /** Present where a file or folder on this machine has the same values as an archive. */
  original?: OriginalDifference & { name: string; archive: string };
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

const diffReaders = (a: ArrayReader, b: ArrayReader, options: ProgressOptions): Promise<DiffResult> =>
  diffStreams(dequantizeStream(a), dequantizeStream(b), options);

/** None for a file of one array. */
function readableMembers(reader: ArrayReader): string[] {
  const others = otherMembers(reader);
  return others.length > 0 ? [reader.member ?? "", ...others] : [];
}

/** The result is that of the first member that differs, or else of the first. */
async function diffMembers(
  a: ArrayReader,
  b: ArrayReader,
  members: string[],
  options: ProgressOptions,
): Promise<DiffResult> {
  let result = { ...(await diffReaders(a, b, options)), member: members[0] };
  for (const member of members.slice(1)) {
    if (!result.equal) break;
    const next = await withMember(a, member, (ofA) => withMember(b, member, (ofB) => diffReaders(ofA, ofB, options)));
    result = next.equal ? { ...result, sameMetadata: result.sameMetadata && next.sameMetadata } : { ...next, member };
  }
  return { ...result, members };
}

/**
 * Compares two arrays of any formats and dtypes, exactly. Quantized files are compared as floats.
 * Two files with the same members are compared member by member.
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
  const { onWarning } = withWarnings(options);
  function withBoth<Result>(
    opening: InputOptions,
    work: (a: ArrayReader, b: ArrayReader) => Promise<Result>,
  ): Promise<Result> {
    const both = { ...options, ...opening, whereUseful: true };
    return withInput(a, both, (readerA) => withInput(b, both, (readerB) => work(readerA, readerB)));
  }
  const diffChosen = (): Promise<DiffResult> => withBoth({}, (...readers) => diffReaders(...readers, options));
  if (options.member !== undefined || options.pages !== undefined) return diffChosen();
  const [warnings, losses]: string[][] = [[], []];
  const holding = {
    onWarning: (message: string) => void warnings.push(message),
    onLoss: (message: string) => void losses.push(message),
  };
  const result = await withBoth(holding, async (readerA, readerB) => {
    const members = readableMembers(readerA);
    if (!isDeepStrictEqual(members, readableMembers(readerB))) return undefined;
    const found = await (members.length > 1
      ? diffMembers(readerA, readerB, members, options)
      : diffReaders(readerA, readerB, options));
    const [path, other, archive] = isArchive(readerB) ? [pathA, readerA, readerB] : [pathB, readerB, readerA];
    if (found.equal && path !== undefined && isArchive(archive) && !isArchive(other))
      found.original = { name: other.name, archive: archive.name, ...(await diffOriginal(path, archive, options)) };
    // What the array lacks is no loss where the original comes back.
    const isKept = (found.original?.restores ?? "values") !== "values";
    for (const warning of [...warnings, ...(isKept ? [] : losses)]) onWarning?.(warning);
    return found;
  });
  // Unlike files are opened as any other command opens them, which names the members that are left out.
  return result ?? diffChosen();
}
