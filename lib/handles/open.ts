import fs from "node:fs/promises";
import { resolve } from "node:path";
import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { checkOptions } from "../array/options.js";
import { elementTypeOf, type RecordLayout } from "../array/records.js";
import { lockFolderOf } from "../formats/darr/own-files.js";
import { type FlatLayout, openFlat } from "../formats/flat/reader.js";
import type { ArrayReader } from "../stream/reader.js";
import { openUsedPart } from "../formats/flat/used-length.js";
import { isLocked } from "../io/fs/lock.js";
import { type Input, type InputOptions, localPathOf, openInput } from "../ops/input/open-input.js";
import { warningOnce } from "../stream/warnings.js";
import { LocalBacking } from "./backing/local-backing.js";
import { NodeBacking } from "./backing/node-backing.js";
import { handleOn } from "./open-portable.js";
import { checkedMode, type Expectation, type Mode } from "./options.js";
import type { RaggedArray } from "./ragged-array.js";
import type { StoredArray } from "./stored-array.js";

/** How a flat file makes room ahead. `flush` and `close` cut it back to the rows in use. */
export interface GrowthOptions {
  /** Rows to make room for at once. */
  capacity?: number;
  /** Rows to add room for whenever it is used up. The default is 10,000. */
  growby?: number;
}

export interface OpenOptions<T extends DType = DType>
  extends Omit<InputOptions, "flat">, GrowthOptions, Expectation<T> {
  mode?: Mode;
  /** Gives a quantized file's integers instead of the floats that they stand for. */
  integers?: boolean;
  /** Takes the file as bare values with this layout, whatever it starts with. */
  flat?: Omit<FlatLayout, "dtype"> & { dtype: T | RecordLayout };
}

/** @internal */
export function checkGrowth({ capacity, growby }: GrowthOptions, isFlat: boolean, file?: string): void {
  const invalid = (message: string): RawArrayError => new RawArrayError("INVALID_ARGUMENT", message, { file });
  if (!isFlat && (capacity ?? growby) !== undefined) throw invalid("capacity and growby are for flat files only");
  for (const [name, rows, least] of [
    ["capacity", capacity, 0],
    ["growby", growby, 1],
  ] as const) {
    if (rows === undefined || (Number.isSafeInteger(rows) && rows >= least)) continue;
    throw invalid(`${name} must be a whole number of rows from ${least} up, not ${String(rows)}`);
  }
}

/** The layout is taken at its word, with no warning about values that look like a header. */
async function openLocalFlat(path: string, layout: FlatLayout, options: InputOptions): Promise<ArrayReader> {
  const source = await openUsedPart(path);
  try {
    return await openFlat(source, layout, options);
  } catch (error) {
    await source.close();
    throw error;
  }
}

/** A folder is longer than its description during every append. It is torn only if it stays so with no writer. */
async function openLocal(path: string, options: InputOptions): Promise<ArrayReader> {
  const [first, second] = [new Set<string>(), new Set<string>()];
  const reader = await openInput(path, { ...options, onTorn: (message) => first.add(message) });
  if (first.size === 0 || isLocked(lockFolderOf(path))) return reader;
  await reader.close();
  const again = await openInput(path, { ...options, onTorn: (message) => second.add(message) });
  for (const message of second) if (first.has(message)) options.onWarning?.(message);
  return again;
}

/** @internal */
export async function openHandle(input: Input, given: OpenOptions): Promise<StoredArray | RaggedArray> {
  checkOptions(given, 'open(input, { mode: "r+" })');
  const path = localPathOf(input);
  const mode = checkedMode(given.mode);
  checkGrowth(given, given.flat !== undefined, path);
  const flat = given.flat && { ...given.flat, ...elementTypeOf(given.flat.dtype) };
  const options = { ...given, flat, onWarning: warningOnce(given) };
  if (path === undefined) {
    const openReader = (): Promise<ArrayReader> => openInput(input, options);
    return handleOn(new NodeBacking(await openReader(), openReader, options), options);
  }
  // An absolute path stays right when the working directory changes.
  const absolute = path === "" ? path : resolve(path);
  const openAt = (at: string): Promise<ArrayReader> =>
    flat ? openLocalFlat(at, flat, options) : openLocal(at, options);
  const reader = await openAt(path);
  const realPath = await fs.realpath(absolute).catch(() => absolute);
  const backing = new LocalBacking(
    reader,
    () => openAt(resolve(path) === absolute ? path : absolute),
    options,
    realPath,
  );
  const handle = await handleOn(backing, options);
  if (given.capacity === undefined || mode === "r") return handle;
  await backing.reserve(given.capacity).catch(async (error: unknown) => {
    await handle.close().catch(() => {});
    throw error;
  });
  return handle;
}

/** Opens an array of any format at a path or URL, in a Blob or in bytes. Its values are not loaded. */
export function open<T extends DType = DType>(
  input: Input,
  options: OpenOptions<T> & { ragged: true },
): Promise<RaggedArray<T>>;
export function open<T extends DType = DType>(
  input: Input,
  options: OpenOptions<T> & ({ ragged: false } | { flat: object }),
): Promise<StoredArray<T>>;
export function open<T extends DType = DType>(
  input: Input,
  options?: OpenOptions<T>,
): Promise<StoredArray<T> | RaggedArray<T>>;
export function open(input: Input, options: OpenOptions = {}): Promise<StoredArray | RaggedArray> {
  return openHandle(input, options);
}
