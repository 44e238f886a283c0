import type { NdArray } from "../array/ndarray.js";
import { checkOptions } from "../array/options.js";
import { metadataOfPart } from "../formats/all.js";
import { type Input, type InputOptions, withInput } from "./input/open-input.js";
import { readArray, type ValueOptions } from "../stream/read-array.js";

export interface ReadOptions extends InputOptions, ValueOptions {}

/** Loads an array of any format into memory, or the part of it that `slice` names. */
export async function read(input: Input, options: ReadOptions = {}): Promise<NdArray> {
  checkOptions(options, "read(input, { slice: [0, 1] })");
  return withInput(input, options, (reader) => readArray(reader, { ...options, metadataOfPart }));
}
