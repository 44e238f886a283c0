// The one `open` and the one `read`. What differs between runtimes is handed in.
import { RawArrayError } from "../array/errors.js";
import type { NdArray } from "../array/ndarray.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import { metadataOfPart } from "../formats/all.js";
import type { Input, InputOptions } from "../ops/input/open-input.js";
import { readArray, type ValueOptions } from "../stream/read-array.js";
import type { ArrayReader } from "../stream/reader.js";
import { warningOnce } from "../stream/warnings.js";
import { Backing } from "./backing/backing.js";
import { checkedMode, checkGrowth, type Expectation, type OpenOptions } from "./options.js";
import { RaggedArray } from "./ragged-array.js";
import { StoredArray } from "./stored-array.js";

export interface ReadOptions extends InputOptions, ValueOptions {}

/** With `openInput` alone, arrays can only be read. */
export interface Platform {
  openInput(input: Input, options: InputOptions): Promise<ArrayReader>;
  pathOf?(input: Input): string | undefined;
  openBacking?(input: Input, options: OpenOptions): Promise<Backing>;
}

function checkExpectation(handle: StoredArray | RaggedArray, { dtype, ragged }: Expectation): void {
  const mismatch = (message: string): RawArrayError => new RawArrayError("MISMATCH", message, { file: handle.path });
  if (ragged !== undefined && ragged !== handle.ragged) throw mismatch(`is ${ragged ? "not " : ""}a ragged array`);
  if (dtype !== undefined && dtype !== handle.dtype) {
    throw mismatch(`holds ${handle.dtype}, not ${String(dtype)}; copy() it with that dtype to cast it`);
  }
}

/** @internal */
export async function openOn(platform: Platform, input: Input, given: OpenOptions): Promise<StoredArray | RaggedArray> {
  warnOfSlips("open", given);
  checkOptions(given, 'open(input, { mode: "r+" })');
  const mode = checkedMode(given.mode);
  checkGrowth(given, given.flat !== undefined, platform.pathOf?.(input));
  const options = { ...given, onWarning: warningOnce(given) };
  const openReader = (): Promise<ArrayReader> => platform.openInput(input, options);
  const backing =
    (await platform.openBacking?.(input, options)) ?? new Backing(await openReader(), openReader, options);
  try {
    const handle = backing.current.indices ? new RaggedArray(backing) : new StoredArray(backing);
    checkExpectation(handle, options);
    await backing.setMode(mode);
    if (given.capacity !== undefined && mode === "r+") await backing.changes().reserve(given.capacity);
    return handle;
  } catch (error) {
    await backing.close().catch(() => {});
    throw error;
  }
}

/** @internal */
export async function readOn(platform: Platform, input: Input, options: ReadOptions): Promise<NdArray> {
  warnOfSlips("read", options);
  checkOptions(options, "read(input, { slice: [0, 1] })");
  const reader = await platform.openInput(input, options);
  try {
    return await readArray(reader, { ...options, metadataOfPart });
  } finally {
    await reader.close();
  }
}
