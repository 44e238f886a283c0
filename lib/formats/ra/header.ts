import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { type DType, dtypeInfo, type DTypeKind, findDType } from "../../array/dtype.js";
import { corrupt, RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import { byteLengthOf, checkedShape, elementCount, formatShape, type Shape } from "../../array/shape.js";
import { bytesAt, bytesUpTo, type Extent, type Reading } from "./reading.js";

const MAGIC = "rawarray";
const SWAPPED_MAGIC = "yarrawar";
const FIXED_BYTES = 48;

export const BIG_ENDIAN = 1;
export const COMPRESSED = 2;
export const BITS = 4;
export const PACKED = 256;

/** By the header's `eltype`. The last is also bfloat16, when it is two bytes wide. */
const KINDS: readonly DTypeKind[] = ["record", "int", "uint", "float", "complex", "bool"];
const BOOL_OR_BFLOAT = 5;

export interface RaHeader {
  flags: number;
  dtype: DType;
  /** Row-major: the file's `dims` reversed. */
  shape: Shape;
  /** The size field, whose meaning depends on the dialect. Infinity stands for all ones: not known. */
  size: number;
}

function isRa(head: Uint8Array): boolean {
  return hasSignature(head, MAGIC) || hasSignature(head, SWAPPED_MAGIC);
}

/** The header's length, which is where the data starts. */
export function dataOffsetOf({ shape }: Pick<RaHeader, "shape">): number {
  return FIXED_BYTES + 8 * shape.length;
}

/** The length of the data where nothing but `BITS` changes it. */
export function plainSizeOf(header: Omit<RaHeader, "size">): number {
  return header.flags & BITS ? 8 * Math.ceil(elementCount(header.shape) / 64) : byteLengthOf(header);
}

export function encodeHeader({ flags, dtype, shape, size }: RaHeader): Uint8Array {
  const { kind, itemSize } = dtypeInfo(dtype);
  const eltype = dtype === "bfloat16" ? BOOL_OR_BFLOAT : KINDS.indexOf(kind);
  const fields = [
    0,
    flags,
    eltype,
    flags & BITS ? 8 : itemSize,
    size === Infinity ? -1 : size,
    shape.length,
    ...shape.toReversed(),
  ];
  const bytes = new Uint8Array(BigUint64Array.from(fields, BigInt).buffer);
  bytes.set(new TextEncoder().encode(MAGIC));
  return bytes;
}

function unsupported(what: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `its header has ${what}; it is damaged, or a later rawarray may read it`);
}

function checkedFlags(flags: bigint): number {
  const unknown = flags & ~BigInt(BIG_ENDIAN | COMPRESSED | BITS | PACKED);
  if (unknown) throw unsupported(`the unknown flag bit ${unknown.toString(2).length - 1}`);
  if (flags > PACKED) throw unsupported(`the packed flag together with others (flags ${flags})`);
  return Number(flags);
}

function dtypeOf(flags: number, eltype: bigint, elbyte: bigint): DType {
  const kind = KINDS[Number(eltype)];
  const itemSize = Number(elbyte);
  if (flags & BITS) {
    if (kind === "bool" && itemSize === 8) return "bool";
    throw corrupt(`its header says one bit per element, but has eltype ${eltype} and elbyte ${elbyte}, not 5 and 8`);
  }
  const dtype = kind === "bool" && itemSize === 2 ? "bfloat16" : itemSize < 2 ** 46 && findDType(kind, itemSize);
  if (dtype) return dtype;
  throw unsupported(`an unknown element type (eltype ${eltype}, elbyte ${elbyte})`);
}

function checkSizeField(header: RaHeader): void {
  const { flags, dtype, shape, size } = header;
  const mayDiffer = flags & PACKED || (flags & COMPRESSED && !(flags & BITS));
  if (mayDiffer || size === plainSizeOf(header)) return;
  const needs = `${dtype} of shape ${formatShape(shape)} takes ${plainSizeOf(header)}`;
  throw corrupt(`its header contradicts itself: it gives the size as ${size} bytes, but ${needs}`);
}

function* fieldsAt(file: Extent, position: number, count: number, isLittleEndian: boolean): Reading<bigint[]> {
  const view = dataViewOf(yield* bytesAt(file, position, 8 * count));
  return Array.from({ length: count }, (_, index) => view.getBigUint64(8 * index, isLittleEndian));
}

export function* readHeader(file: Extent, options?: LimitOptions): Reading<RaHeader> {
  const head = yield* bytesUpTo(file, 0, MAGIC.length);
  if (head.length === 0) throw new RawArrayError("TRUNCATED", "is empty, so it is not an RA file");
  if (!isRa(head) && !MAGIC.startsWith(String.fromCharCode(...head))) {
    throw new RawArrayError("UNKNOWN_FORMAT", `is not an RA file: it does not start with "${MAGIC}"`);
  }
  const isLittleEndian = hasSignature(head, MAGIC);
  const [flagField, eltype, elbyte, size, ndims] = yield* fieldsAt(file, MAGIC.length, 5, isLittleEndian);
  const flags = checkedFlags(flagField);
  if (flags & PACKED && !isLittleEndian) throw unsupported("the packed flag and is byte-swapped");
  const dtype = dtypeOf(flags, eltype, elbyte);
  checkLimit("maxDimensions", ndims, "the number of dimensions", options);
  const dims = yield* fieldsAt(file, FIXED_BYTES, Number(ndims), isLittleEndian);
  const header = {
    flags,
    dtype,
    shape: checkedShape(dims.reverse(), dtype, options, file.name),
    size: size === 2n ** 64n - 1n ? Infinity : Number(size),
  };
  checkSizeField(header);
  return header;
}

/** The header as `info` shows it, under the names that RawArray.jl prints. */
export function headerDetails({ flags, dtype, shape, size }: RaHeader): Metadata {
  return {
    endian: flags & BIG_ENDIAN ? "big" : "little",
    compressed: (flags & (COMPRESSED | PACKED)) !== 0,
    bits: (flags & BITS) !== 0,
    type: dtype,
    size,
    dimension: shape.length,
    dims: shape.toReversed(),
  };
}
