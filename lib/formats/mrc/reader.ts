// MRC2014, and the CCP4 and IMOD files that it grew from.
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Box } from "../../array/selecting/box.js";
import { allocate, dataViewOf } from "../../array/bytes.js";
import type { DType } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import { asMap, type Metadata } from "../../array/metadata.js";
import { byteLengthOf, checkedShape, elementCount } from "../../array/shape.js";
import { decodeText } from "../../array/text.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import { type ArrayReader, blocksFromBoxes, type ReaderOptions } from "../../stream/reader.js";
import { bareRun } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import type { Geometry } from "../format.js";
import { axisOf, listIn } from "../shared/geometry.js";
import { byteOrderOf, HEADER_BYTES, isStamped } from "./layout.js";

/** Each mode's type, and the length of a last axis where a voxel is several numbers. */
const MODES: Record<number, [DType, ...number[]] | undefined> = {
  0: ["int8"],
  1: ["int16"],
  2: ["float32"],
  3: ["int16", 2],
  4: ["complex64"],
  6: ["uint16"],
  12: ["float16"],
  16: ["uint8", 3],
  101: ["uint8"],
};
const FOUR_BITS = 101;
const IMOD_STAMP = 1146047817;
const IMOD_SIGNED_BYTES = 1;
const IMOD_TWO_IN_A_BYTE = 16;
/** The super-resolution frames of the K2 and K3 cameras. */
const CAMERA_SIZES = [
  [7676, 7420],
  [7680, 7424],
  [11520, 8184],
];
const LINE = 80;
const MAX_SYMMETRY_BYTES = 192 * LINE;

const textOf = (bytes: Uint8Array): string => decodeText(bytes).split("\0")[0].trimEnd();
const linesOf = (bytes: Uint8Array): string[] =>
  Array.from({ length: bytes.length / LINE }, (_, line) => textOf(bytes.subarray(line * LINE, (line + 1) * LINE)));

type Words = Record<"integers" | "floats", number[]>;

/** The header is a row of four-byte words, which are counted from 0 here. */
function wordsOf(header: Uint8Array, isLittle: boolean): Words {
  const view = dataViewOf(header);
  return {
    integers: Array.from({ length: 56 }, (_, word) => view.getInt32(4 * word, isLittle)),
    floats: Array.from({ length: 56 }, (_, word) => view.getFloat32(4 * word, isLittle)),
  };
}

/** IMOD's flag decides, and without it the header's range. Where that fits either type, so do the values. */
function hasSignedBytes({ integers, floats }: Words): boolean {
  if (integers[38] === IMOD_STAMP) return (integers[39] & IMOD_SIGNED_BYTES) !== 0;
  const [minimum, maximum] = floats.slice(19);
  return !(maximum >= 128 && -minimum <= maximum - 128);
}

/** SerialEM puts two 4-bit counts in a byte of mode 0, and halves the width. Before it had a flag, only its label said so. */
function hasHalvedWidth(header: Uint8Array, { integers }: Words): boolean {
  const { 0: columns, 1: rows, 3: mode, 38: stamp, 39: flags, 55: labels } = integers;
  if (mode !== 0) return false;
  if (stamp === IMOD_STAMP && flags & IMOD_TWO_IN_A_BYTE) return true;
  const fits = ([width, height]: number[]): boolean =>
    Math.abs(columns - width / 2) <= 2 && Math.abs(rows - height) <= 2;
  const isLabelled = labels === 1 && linesOf(header.subarray(224))[0].includes("4 bits packed");
  return isLabelled && CAMERA_SIZES.some((size) => fits(size) || fits(size.toReversed()));
}

function doubleWidth({ integers, floats }: Words): void {
  if (integers[7] === integers[0]) {
    integers[7] *= 2;
    floats[10] *= 2;
  }
  integers[0] *= 2;
}

function tagsOf(header: Uint8Array, { integers, floats }: Words): Metadata {
  const sampling = integers.slice(7, 10);
  const cellLengths = floats.slice(10, 13);
  return {
    mode: integers[3],
    start: integers.slice(4, 7),
    sampling,
    cellLengths,
    cellAngles: floats.slice(13, 16),
    voxelSize: cellLengths.map((length, axis) => (sampling[axis] > 0 ? length / sampling[axis] : 0)),
    axisOrder: integers.slice(16, 19),
    minimum: floats[19],
    maximum: floats[20],
    mean: floats[21],
    spaceGroup: integers[22],
    ...(isStamped(header) && { version: integers[27], origin: floats.slice(49, 52), rms: floats[54] }),
    labels: linesOf(header.subarray(224)).slice(0, Math.max(0, integers[55])),
  };
}

/** Crystallographers' symmetry operators are text. The other kinds are makers' binary records, which are only named. */
async function extendedTags(
  source: ByteSource,
  type: string,
  length: number,
  options: ReaderOptions,
): Promise<Metadata> {
  if (length === 0) return {};
  if (length % LINE === 0 && length <= MAX_SYMMETRY_BYTES) {
    const bytes = await readBytes(source, HEADER_BYTES, length);
    if (bytes.every((byte) => byte >= 32 && byte < 127)) return { symmetry: linesOf(bytes) };
  }
  warnOfLoss(options, `${source.name}: the extended header of ${length} bytes is not kept`);
  return { extendedHeader: { type, bytes: length } };
}

/** One image has two axes, and a stack of volumes four. */
function axesOf([columns, rows, sections, ...rest]: number[]): number[] {
  const { 6: depth, 19: spaceGroup } = rest;
  const isVolumeStack = spaceGroup >= 401 && spaceGroup <= 630 && depth > 0 && sections % depth === 0;
  if (isVolumeStack) return [sections / depth, depth, rows, columns];
  return spaceGroup === 0 && sections === 1 ? [rows, columns] : [sections, rows, columns];
}

/** `packed` gives bytes that hold two values each, the first in the low bits. */
function halvingBytes(packed: ArrayReader, header: ArrayReader["header"], options: ReaderOptions): ArrayReader {
  async function readBox({ start, shape }: Box): Promise<Uint8Array> {
    const left = start[start.length - 1];
    const width = shape[shape.length - 1];
    const rowBytes = Math.ceil((left + width) / 2) - (left >> 1);
    const bytes = await packed.readBox({ start: start.with(-1, left >> 1), shape: shape.with(-1, rowBytes) });
    const values = allocate(elementCount(shape), options, packed.name);
    for (let row = 0, to = 0; to < values.length; row += rowBytes) {
      for (let half = left & 1; half < (left & 1) + width; half++) {
        values[to++] = (bytes[row + (half >> 1)] >> (4 * (half & 1))) & 15;
      }
    }
    return values;
  }
  return { ...packed, header, readBox, blocks: () => blocksFromBoxes({ header, readBox }) };
}

export async function openMrc(source: ByteSource, options: ReaderOptions = {}): Promise<ArrayReader> {
  const file = source.name;
  const bytes = await readBytes(source, 0, HEADER_BYTES);
  const endian = byteOrderOf(bytes);
  if (!endian) throw new RawArrayError("UNKNOWN_FORMAT", "is not an MRC file", { file });
  const words = wordsOf(bytes, endian === "little");
  const { 3: mode, 23: extendedBytes } = words.integers;
  if (!MODES[mode]) {
    const message = `has MRC mode ${mode}; the modes read are ${Object.keys(MODES).join(", ")}`;
    throw new RawArrayError("UNSUPPORTED", message, { file });
  }
  if (extendedBytes < 0) throw new RawArrayError("CORRUPT", "its extended header has a negative length", { file });
  const [type, ...parts] = MODES[mode];
  const isHalved = hasHalvedWidth(bytes, words);
  if (isHalved) doubleWidth(words);
  const hasFourBits = mode === FOUR_BITS || isHalved;
  if (isHalved && words.integers[38] === IMOD_STAMP && hasSignedBytes(words))
    throw new RawArrayError("UNSUPPORTED", "has 4-bit values packed in signed bytes, which are not read", { file });
  const dtype = isHalved || (mode === 0 && !hasSignedBytes(words)) ? "uint8" : type;
  const shape = checkedShape([...axesOf(words.integers), ...parts], dtype, options, file);
  const [columns] = words.integers;
  const stored = { dtype, shape: hasFourBits ? shape.with(-1, Math.ceil(columns / 2)) : shape };
  const offset = HEADER_BYTES + extendedBytes;
  const length = byteLengthOf(stored);
  checkWithin(source, offset, length);
  const unread = source.size - offset - length;
  if (unread > 0) warnOfLoss(options, `${file}: the ${unread} bytes after the array are not kept`);

  const extended = await extendedTags(source, textOf(bytes.subarray(104, 108)), extendedBytes, options);
  const header = { dtype, shape, metadata: { mrc: { ...tagsOf(bytes, words), ...extended } } };
  const bare = { offset, bigEndian: endian === "big", fortranOrder: false };
  const reader = contiguousReader(
    source,
    { format: "mrc", header: stored, details: { mode, endian }, ...bare },
    options,
  );
  if (!hasFourBits) return { ...reader, header, bare, runs: () => [{ runs: [bareRun(header, bare)] }] };
  const run = { ...bareRun(header, { offset }, { bits: 4, lowBitsFirst: true, rowLength: columns }), length };
  return { ...halvingBytes(reader, header, options), runs: () => [{ runs: [run] }] };
}

const MODES_WITH_SAMPLES = [3, 16];

/** The axes are named as they are stored. `axisOrder` says which of the cell's sizes each one has. */
export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const { voxelSize, axisOrder, mode } = asMap(metadata?.mrc);
  if (!voxelSize) return {};
  const sizeOf = (place: number): number =>
    Number(listIn(voxelSize)[(Number(listIn(axisOrder)[place]) || place + 1) - 1]);
  const axes = [..."xyz"].map((name, place) => axisOf(name, sizeOf(place), "angstrom")).reverse();
  return {
    axes: [...axes, ...(MODES_WITH_SAMPLES.includes(Number(mode)) ? [{ name: "c" }] : [])].slice(-shape.length),
  };
}
