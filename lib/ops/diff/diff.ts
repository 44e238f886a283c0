import { isDeepStrictEqual } from "node:util";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { sameShape, type Shape } from "../../array/shape.js";
import { otherMembers, withMember } from "../../stream/members.js";
import type { ArrayReader, ArrayStream } from "../../stream/reader.js";
import { valueCursor } from "../../stream/bytes/cursor.js";
import { areComparable, DifferenceTally, type ValueDifferences } from "./diff-values.js";
import { type Input, type InputOptions, type Opening, withInput } from "../input/open-input.js";
import { type ProgressOptions, watched } from "../../stream/progress.js";
import { withWarnings } from "../../stream/warnings.js";
import { dequantizeStream } from "../../stream/transforms/values.js";

export interface DiffSide {
  name: string;
  dtype: DType;
  shape: Shape;
  /** Present for a ragged array. */
  subarrays?: number;
}

export interface ArrayDifferences {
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
}

async function compareValues(a: ArrayStream, b: ArrayStream): Promise<ValueDifferences> {
  const tally = new DifferenceTally(a.header, b.header);
  const sizeA = itemSizeOf(a.header.dtype);
  const sizeB = itemSizeOf(b.header.dtype);
  const cursorA = valueCursor(a);
  const cursorB = valueCursor(b);
  try {
    for (;;) {
      const bytesA = await cursorA.peek();
      const bytesB = await cursorB.peek();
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

async function mismatchOf(a: ArrayStream, b: ArrayStream): Promise<ArrayDifferences["mismatch"]> {
  if (!(await haveSameSubarrays(a, b))) return "subarrays";
  if (!sameShape(a.header.shape, b.header.shape)) return "shape";
  return areComparable(a.header, b.header) ? undefined : "dtype";
}

function sideOf({ name, header: { dtype, shape }, indices }: ArrayStream): DiffSide {
  return { name, dtype, shape, ...(indices && { subarrays: indices.header.shape[0] }) };
}

async function diffStreams(a: ArrayStream, b: ArrayStream, options: ProgressOptions): Promise<ArrayDifferences> {
  const mismatch = await mismatchOf(a, b);
  const sameMetadata = isDeepStrictEqual(a.header.metadata ?? {}, b.header.metadata ?? {});
  const sides = { a: sideOf(a), b: sideOf(b), sameMetadata };
  if (mismatch) return { equal: false, ...sides, mismatch };
  const differences = await compareValues(watched(a, "reading", options), b);
  return { equal: differences.count === 0, ...sides, differences };
}

const diffReaders = (a: ArrayReader, b: ArrayReader, options: ProgressOptions): Promise<ArrayDifferences> =>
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
): Promise<ArrayDifferences> {
  let result = { ...(await diffReaders(a, b, options)), member: members[0] };
  for (const member of members.slice(1)) {
    if (!result.equal) break;
    const next = await withMember(a, member, (ofA) => withMember(b, member, (ofB) => diffReaders(ofA, ofB, options)));
    result = next.equal ? { ...result, sameMetadata: result.sameMetadata && next.sameMetadata } : { ...next, member };
  }
  return { ...result, members };
}

/** @internal `onLoss` hears of what the inputs hold beside their arrays, where all their arrays are compared. */
export async function diffArrays(
  a: Input,
  b: Input,
  options: InputOptions & ProgressOptions,
  onLoss?: (message: string) => void,
): Promise<ArrayDifferences> {
  const { onWarning } = withWarnings(options);
  function withBoth<Result>(
    opening: Opening,
    work: (a: ArrayReader, b: ArrayReader) => Promise<Result>,
  ): Promise<Result> {
    const both = { ...options, ...opening, whereUseful: true };
    return withInput(a, both, (readerA) => withInput(b, both, (readerB) => work(readerA, readerB)));
  }
  const diffChosen = (): Promise<ArrayDifferences> => withBoth({}, (...readers) => diffReaders(...readers, options));
  if (options.member !== undefined || options.pages !== undefined) return diffChosen();
  const warnings: string[] = [];
  const losses: string[] = [];
  const holding = {
    onWarning: (message: string) => void warnings.push(message),
    onLoss: (message: string) => void losses.push(message),
  };
  const result = await withBoth(holding, async (readerA, readerB) => {
    const members = readableMembers(readerA);
    if (!isDeepStrictEqual(members, readableMembers(readerB))) return undefined;
    return members.length > 1
      ? diffMembers(readerA, readerB, members, options)
      : diffReaders(readerA, readerB, options);
  });
  // Unlike files are opened as any other command opens them, which names the members that are left out.
  if (!result) return diffChosen();
  for (const warning of warnings) onWarning?.(warning);
  for (const loss of losses) (onLoss ?? onWarning)?.(loss);
  return result;
}
