import { getFloat16, setFloat16 } from "@petamoriken/float16";
import { bytesOf, dataViewOf, viewAs } from "../bytes.js";
import { type DType, dtypeInfo } from "../dtype.js";
import { RawArrayError } from "../errors.js";
import { fromNdArray, type NdArray } from "../ndarray.js";
import { formatShape, type Shape, unravelIndex } from "../shape.js";

/** Where a block lies in its array, so that an error can name an index. */
export interface BlockPlace {
  shape?: Shape;
  /** Elements before the block. */
  start?: number;
  file?: string;
}

const WORD = 2 ** 32;
/** Elements turned into numbers at a time, so that the numbers stay in the processor's cache. */
const BATCH = 2 ** 13;
const PART_DTYPES: Partial<Record<DType, DType>> = {
  complex32: "float16",
  complex64: "float32",
  complex128: "float64",
};

/** Whether JavaScript has arithmetic for the dtype: all but records and 128-bit floats. */
export function isNumeric(dtype: DType): boolean {
  const { kind, opaque } = dtypeInfo(dtype);
  return !opaque || kind === "int" || kind === "uint";
}

/** The dtype of a complex value's halves; any other numeric dtype as it is. */
export function partDType(dtype: DType): DType {
  if (isNumeric(dtype)) return PART_DTYPES[dtype] ?? dtype;
  throw new RawArrayError("UNSUPPORTED", `${dtype} values can be stored and copied, but not used as numbers`);
}

export function describeIndex(offset: number, { shape, start = 0 }: BlockPlace): string {
  return `index ${formatShape(shape ? unravelIndex(start + offset, shape) : [start + offset])}`;
}

/** The start and end, in elements, of each batch in which to work through `count` elements. */
export function* batchesOf(count: number): Generator<[number, number]> {
  for (let start = 0; start < count; start += BATCH) yield [start, Math.min(count, start + BATCH)];
}

/** The nearest whole number, with ties going to the even one. */
export function roundToEven(value: number): number {
  // Past 2^52 a double has no fraction, so adding it makes the hardware round.
  if (!(Math.abs(value) < 2 ** 52)) return value;
  return value < 0 ? value - 2 ** 52 + 2 ** 52 : value + 2 ** 52 - 2 ** 52;
}

/** One element of an integer dtype of any width, exactly. */
export function integerAt(dtype: DType, bytes: Uint8Array, index: number): bigint {
  const { kind, itemSize } = dtypeInfo(dtype);
  let value = 0n;
  for (let byte = itemSize - 1; byte >= 0; byte--) value = (value << 8n) | BigInt(bytes[index * itemSize + byte]);
  return kind === "int" ? BigInt.asIntN(8 * itemSize, value) : value;
}

/** Stores the low bits of `value` as one element of an integer dtype of any width. */
export function setIntegerAt(dtype: DType, bytes: Uint8Array, index: number, value: bigint): void {
  const { itemSize } = dtypeInfo(dtype);
  for (let byte = 0; byte < itemSize; byte++, value >>= 8n) bytes[index * itemSize + byte] = Number(value & 255n);
}

const single = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(4));

function fromBfloat16(bits: number): number {
  single.setUint32(0, bits << 16);
  return single.getFloat32(0);
}

function toBfloat16(value: number): number {
  single.setFloat32(0, value);
  const bits = single.getUint32(0);
  if (Number.isNaN(value)) return (bits >>> 16) | 0x40;
  // Rounding to float32 can make a tie of what was none; the double then says which side it was on.
  const lost = Math.abs(value) - Math.abs(single.getFloat32(0));
  const tieGoesUp = lost === 0 ? (bits >>> 16) & 1 : Number(lost > 0);
  return (bits + 0x7fff + tieGoesUp) >>> 16;
}

/** Little-endian values as new numbers, two for each complex value. Integers past 2^53 are rounded. */
export function numbersFromBytes(dtype: DType, bytes: Uint8Array): Float64Array {
  const part = partDType(dtype);
  const { itemSize, opaque } = dtypeInfo(part);
  const view = dataViewOf(bytes);
  const numbers = new Float64Array(bytes.length / itemSize);
  if (part === "int64" || part === "uint64") {
    for (let index = 0; index < numbers.length; index++) {
      const high = view.getInt32(8 * index + 4, true);
      numbers[index] = (part === "int64" ? high : high >>> 0) * WORD + view.getUint32(8 * index, true);
    }
  } else if (part === "float16") {
    for (let index = 0; index < numbers.length; index++) numbers[index] = getFloat16(view, 2 * index, true);
  } else if (part === "bfloat16") {
    for (let index = 0; index < numbers.length; index++) numbers[index] = fromBfloat16(view.getUint16(2 * index, true));
  } else if (part === "bool") {
    for (let index = 0; index < numbers.length; index++) numbers[index] = bytes[index] === 0 ? 0 : 1;
  } else if (opaque) {
    for (let index = 0; index < numbers.length; index++) numbers[index] = Number(integerAt(part, bytes, index));
  } else {
    numbers.set(viewAs(part, bytes) as Float64Array);
  }
  return numbers;
}

/**
 * Numbers, two for each complex value, as new little-endian values. Nothing is checked: as in a typed array,
 * floats are rounded, and integers lose their fraction and wrap around.
 */
export function bytesFromNumbers(dtype: DType, numbers: ArrayLike<number>): Uint8Array {
  const part = partDType(dtype);
  const { itemSize, opaque } = dtypeInfo(part);
  const bytes = new Uint8Array(numbers.length * itemSize);
  const view = dataViewOf(bytes);
  if (part === "int64" || part === "uint64") {
    for (let index = 0; index < numbers.length; index++) {
      view.setUint32(8 * index, numbers[index], true);
      view.setUint32(8 * index + 4, Math.floor(Math.trunc(numbers[index]) / WORD), true);
    }
  } else if (part === "float16") {
    for (let index = 0; index < numbers.length; index++) setFloat16(view, 2 * index, numbers[index], true);
  } else if (part === "bfloat16") {
    for (let index = 0; index < numbers.length; index++) view.setUint16(2 * index, toBfloat16(numbers[index]), true);
  } else if (part === "bool") {
    for (let index = 0; index < numbers.length; index++) bytes[index] = numbers[index] === 0 ? 0 : 1;
  } else if (opaque) {
    for (let index = 0; index < numbers.length; index++) {
      if (Number.isFinite(numbers[index])) setIntegerAt(part, bytes, index, BigInt(Math.trunc(numbers[index])));
    }
  } else {
    (viewAs(part, bytes) as Float64Array).set(numbers);
  }
  return bytes;
}

/**
 * An array's values as plain numbers, which is the way to read float16 and bfloat16.
 * A complex value gives two numbers. An integer that no number holds exactly is refused.
 */
export function toNumbers(array: NdArray): Float64Array {
  const { dtype, shape } = fromNdArray(array).header;
  const bytes = bytesOf(array.data);
  const numbers = numbersFromBytes(dtype, bytes);
  const { kind, itemSize } = dtypeInfo(dtype);
  if ((kind !== "int" && kind !== "uint") || itemSize < 8) return numbers;
  const inexact = numbers.findIndex(
    (value, index) => !Number.isSafeInteger(value) && BigInt(value) !== integerAt(dtype, bytes, index),
  );
  if (inexact < 0) return numbers;
  const what = `${integerAt(dtype, bytes, inexact)} at ${describeIndex(inexact, { shape })}`;
  throw new RawArrayError("LOSSY", `${what} is too large for a number; read it from the array's data`);
}
