// Compares values pair by pair and sums up their differences.
import { sameBytes } from "../../array/bytes.js";
import { type DType, dtypeInfo, itemSizeOf } from "../../array/dtype.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { batchesOf, integerAt, isNumeric, numbersFromBytes } from "../../array/values/numbers.js";
import { sameFields } from "../../array/records.js";
import { unravelIndex } from "../../array/shape.js";

/** A number or bigint; or text for a complex value ("1+2i") and for a record's bytes ("0x01ff"). */
export type ShownValue = number | bigint | string;

export interface ValueDifferences {
  /** Elements that differ. */
  count: number;
  /** Those of them that are the same number in other bits: 0 and -0, or NaNs with other payloads. */
  bitsOnly: number;
  /** Those of them whose difference is not a finite number. They are left out of `largest`, `l1` and `l2`. */
  unmeasured: number;
  first?: { index: number[]; a: ShownValue; b: ShownValue };
  largest?: { index: number[]; difference: number | bigint };
  /** The sum of the differences' magnitudes. */
  l1: number;
  /** The root of the sum of their squares. */
  l2: number;
}

type Sums = Omit<ValueDifferences, "l2">;

const SHOWN_RECORD_BYTES = 32;

const signed = (value: number): string => (Object.is(value, -0) ? "-0" : `${value}`);

/** Some elements of one of the two arrays. */
class Batch {
  readonly isInteger: boolean;
  readonly #isComplex: boolean;
  readonly #itemSize: number;
  readonly #numbers?: Float64Array;

  constructor(
    readonly dtype: DType,
    readonly bytes: Uint8Array,
  ) {
    const { kind, itemSize } = dtypeInfo(dtype);
    this.isInteger = kind === "int" || kind === "uint" || kind === "bool";
    this.#isComplex = kind === "complex";
    this.#itemSize = itemSize;
    this.#numbers = isNumeric(dtype) ? numbersFromBytes(dtype, bytes) : undefined;
  }

  real(at: number): number {
    return this.#numbers ? this.#numbers[this.#isComplex ? 2 * at : at] : NaN;
  }

  imaginary(at: number): number {
    return this.#numbers && this.#isComplex ? this.#numbers[2 * at + 1] : 0;
  }

  /** Whether the element is an integer that `real` may have rounded. */
  isRounded(at: number): boolean {
    return this.isInteger && !Number.isSafeInteger(this.real(at));
  }

  /** The real part, which must be whole. */
  exact(at: number): bigint {
    return this.isRounded(at) ? integerAt(this.dtype, this.bytes, at) : BigInt(this.real(at));
  }

  hasBitsOf(other: Batch, at: number): boolean {
    for (let byte = at * this.#itemSize, end = byte + this.#itemSize; byte < end; byte++) {
      if (this.bytes[byte] !== other.bytes[byte]) return false;
    }
    return true;
  }

  shown(at: number): ShownValue {
    if (!this.#numbers) {
      const shown = this.bytes.subarray(at * this.#itemSize).subarray(0, Math.min(this.#itemSize, SHOWN_RECORD_BYTES));
      return `0x${Buffer.from(shown).toString("hex")}${shown.length < this.#itemSize ? "..." : ""}`;
    }
    if (this.#isComplex) return `${signed(this.real(at))}+${signed(this.imaginary(at))}i`.replace("+-", "-");
    return this.isRounded(at) ? this.exact(at) : this.real(at);
  }
}

/** 0 for equal numbers, and also for two NaNs or two like infinities. */
const gap = (a: number, b: number): number => (a === b || Object.is(a, b) ? 0 : Math.abs(a - b));

function distance(a: Batch, b: Batch, at: number): number | bigint {
  const across = gap(a.imaginary(at), b.imaginary(at));
  let along: number | bigint = gap(a.real(at), b.real(at));
  const needsExactness = (a.isInteger || b.isInteger) && (a.isRounded(at) || b.isRounded(at) || along >= 2 ** 53);
  if (needsExactness && Number.isInteger(a.real(at)) && Number.isInteger(b.real(at))) {
    const exact = a.exact(at) - b.exact(at);
    along = exact < 0n ? -exact : exact;
    if (along <= Number.MAX_SAFE_INTEGER) along = Number(along);
  }
  return across === 0 ? along : Math.hypot(Number(along), across);
}

/** For equal numbers of different dtypes: an integer's 0 has no sign, and a float's has. */
function zerosDiffer(a: Batch, b: Batch, at: number): boolean {
  return !a.isInteger && !b.isInteger && !Object.is(a.real(at), b.real(at));
}

/** @internal Records are compared by their bytes, which says nothing unless their fields have the same types and places. */
export function areComparable(a: ArrayHeader, b: ArrayHeader): boolean {
  const [fieldsA, fieldsB] = [a, b].map(({ fields }) => fields?.map((field) => ({ ...field, name: "" })));
  return a.dtype === b.dtype ? sameFields(fieldsA, fieldsB) : isNumeric(a.dtype) && isNumeric(b.dtype);
}

/** @internal Takes the values of two arrays of one shape, in order. */
export class DifferenceTally {
  readonly #found = { count: 0, bitsOnly: 0, unmeasured: 0, first: undefined, largest: undefined, l1: 0 } as Sums;
  #position = 0;
  #largest: number | bigint = 0;
  #largestAt = 0;
  /** In units of the largest difference, so that squares neither overflow nor vanish. */
  #squares = 0;

  constructor(
    private readonly a: ArrayHeader,
    private readonly b: ArrayHeader,
  ) {}

  /** Takes equally many elements of each. */
  add(bytesA: Uint8Array, bytesB: Uint8Array): void {
    const dtypeA = this.a.dtype;
    const dtypeB = this.b.dtype;
    const sizeA = itemSizeOf(dtypeA);
    const sizeB = itemSizeOf(dtypeB);
    const count = bytesA.length / sizeA;
    for (const [start, end] of batchesOf(count)) {
      const a = bytesA.subarray(start * sizeA, end * sizeA);
      const b = bytesB.subarray(start * sizeB, end * sizeB);
      if (dtypeA !== dtypeB || !sameBytes(a, b)) this.#compare(new Batch(dtypeA, a), new Batch(dtypeB, b), end - start);
      this.#position += end - start;
    }
  }

  result(): ValueDifferences {
    const difference = this.#largest;
    const largest = difference > 0 ? { index: unravelIndex(this.#largestAt, this.a.shape), difference } : undefined;
    return { ...this.#found, largest, l2: Number(difference) * Math.sqrt(this.#squares) };
  }

  #compare(a: Batch, b: Batch, count: number): void {
    const found = this.#found;
    const sameDType = a.dtype === b.dtype;
    const hasNumbers = isNumeric(a.dtype);
    for (let at = 0; at < count; at++) {
      if (sameDType && a.hasBitsOf(b, at)) continue;
      const difference = hasNumbers ? distance(a, b, at) : NaN;
      if (difference === 0 && !sameDType && !zerosDiffer(a, b, at)) continue;
      found.count++;
      found.first ??= { index: unravelIndex(this.#position + at, this.a.shape), a: a.shown(at), b: b.shown(at) };
      if (difference === 0) found.bitsOnly++;
      else if (Number.isFinite(Number(difference))) this.#measure(difference, this.#position + at);
      else found.unmeasured++;
    }
  }

  #measure(difference: number | bigint, position: number): void {
    const size = Number(difference);
    if (difference > this.#largest) {
      this.#squares *= (Number(this.#largest) / size) ** 2;
      this.#largest = difference;
      this.#largestAt = position;
    }
    this.#squares += (size / Number(this.#largest)) ** 2;
    this.#found.l1 += size;
  }
}
