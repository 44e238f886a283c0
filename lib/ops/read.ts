import type { NdArray } from "../array/ndarray.js";
import { type Input, type InputOptions, withInput } from "./open-input.js";
import { readArray, type ValueOptions } from "./read-array.js";

export interface ReadOptions extends InputOptions, ValueOptions {}

/** Loads an array of any format into memory, or the part of it that `slice` names. */
export function read(input: Input, options: ReadOptions = {}): Promise<NdArray> {
  return withInput(input, options, (reader) => readArray(reader, options));
}
