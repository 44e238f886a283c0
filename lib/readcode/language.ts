import { type DType, dtypeInfo } from "../array/dtype.js";
import { elementCount, type Shape } from "../array/shape.js";

/** Bare values in a file. */
export interface BinaryArray {
  path: string;
  dtype: DType;
  shape: Shape;
  offset: number;
  bigEndian: boolean;
  fortranOrder: boolean;
}

/** An array or, with `indices`, a ragged array. */
export interface ArrayFiles {
  values: BinaryArray;
  indices?: BinaryArray;
  /** Present for a darr array. */
  folder?: string;
  /** Present when the values are quantized. */
  step?: number;
}

/** Writes code that reads an array into `a`, or that defines `getsubarray(k)` for a ragged one. */
export interface Language {
  name: string;
  title: string;
  comment(text: string): string;
  supports(array: ArrayFiles): boolean;
  lines(array: ArrayFiles): string[];
}

/** What most languages need to say. The ragged code reads the values into `v` and the indices into `ix`. */
export interface Recipe {
  name: string;
  title: string;
  /** By default, after a "#". */
  comment?(text: string): string;
  /** Types of values that the language cannot hold exactly. Indices of any type are read. */
  lacks?: readonly DType[];
  maxDimensions?: number;
  /** Paths that the language would change before it opens them. */
  unreachable?: RegExp;
  /** Lines that come first. */
  preamble?(array: ArrayFiles): string[];
  load(variable: string, file: BinaryArray): string[];
  subarray(values: BinaryArray): string[];
}

export function languageFrom({ name, title, lacks = [], maxDimensions = Infinity, ...recipe }: Recipe): Language {
  return {
    name,
    title,
    comment: recipe.comment ?? ((text) => `# ${text}`),
    supports: ({ values, indices }) =>
      !lacks.includes(values.dtype) &&
      values.shape.length <= maxDimensions &&
      !recipe.unreachable?.test(values.path) &&
      !(indices && (values.fortranOrder || indices.fortranOrder)),
    lines(array) {
      const { values, indices } = array;
      const body = indices
        ? [...recipe.load("v", values), ...recipe.load("ix", indices), ...recipe.subarray(values)]
        : recipe.load("a", values);
      return [...(recipe.preamble?.(array) ?? []), ...body];
    },
  };
}

/** The lengths with the fastest-varying first, as a column-major language wants them. */
export function columnMajorDims({ shape, fortranOrder }: BinaryArray): Shape {
  return shape.length === 0 ? [1] : fortranOrder ? shape : shape.toReversed();
}

/** The real numbers in a file, where a complex value is two. */
export function wordsOf({ dtype, shape }: BinaryArray): { dtype: DType; count: number; size: number } {
  const { itemSize, wordSize } = dtypeInfo(dtype);
  const wordType = dtype === "bool" ? "uint8" : isComplex(dtype) ? (`float${wordSize * 8}` as DType) : dtype;
  return { dtype: wordType, count: (elementCount(shape) * itemSize) / wordSize, size: wordSize };
}

export const isComplex = (dtype: DType): boolean => dtypeInfo(dtype).kind === "complex";

/** `text` once for each axis but the first, to index whole rows. */
export function perAtomAxis({ shape }: BinaryArray, text: string): string {
  return text.repeat(shape.length - 1);
}

/** The lines, if they are needed. */
export function when(condition: boolean, ...lines: string[]): string[] {
  return condition ? lines : [];
}
