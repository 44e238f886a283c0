import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import type { ArrayReader } from "../stream/reader.js";
import { locateRemote, type RemoteInput, type RemoteOptions } from "../io/locate.js";
import { type LocationOptions, openLocation } from "../ops/input/open-location.js";
import { Backing } from "./backing/backing.js";
import { checkedMode, type Expectation, type Mode } from "./options.js";
import { RaggedArray } from "./ragged-array.js";
import { StoredArray } from "./stored-array.js";

export interface OpenOptions<T extends DType = DType> extends LocationOptions, RemoteOptions, Expectation<T> {
  mode?: Mode;
  /** Gives a quantized file's integers instead of the floats that they stand for. */
  integers?: boolean;
}

function checkExpectation(handle: StoredArray | RaggedArray, { dtype, ragged }: Expectation): void {
  const mismatch = (message: string): RawArrayError => new RawArrayError("MISMATCH", message, { file: handle.path });
  if (ragged !== undefined && ragged !== handle.ragged) throw mismatch(`is ${ragged ? "not " : ""}a ragged array`);
  if (dtype !== undefined && dtype !== handle.dtype) {
    throw mismatch(`holds ${handle.dtype}, not ${String(dtype)}; copy() it with that dtype to cast it`);
  }
}

/** @internal The handle for an opened array. The backing is closed if it is not what the caller asked for. */
export async function handleOn(
  backing: Backing,
  options: Expectation & { mode?: Mode },
): Promise<StoredArray | RaggedArray> {
  try {
    const handle = backing.current.indices ? new RaggedArray(backing) : new StoredArray(backing);
    checkExpectation(handle, options);
    await backing.setMode(checkedMode(options.mode));
    return handle;
  } catch (error) {
    await backing.close().catch(() => {});
    throw error;
  }
}

/** Opens an array at a URL, in a Blob or in bytes, for reading. Only its header is read. */
export function open<T extends DType = DType>(
  input: RemoteInput,
  options: OpenOptions<T> & { ragged: true },
): Promise<RaggedArray<T>>;
export function open<T extends DType = DType>(
  input: RemoteInput,
  options: OpenOptions<T> & { ragged: false },
): Promise<StoredArray<T>>;
export function open<T extends DType = DType>(
  input: RemoteInput,
  options?: OpenOptions<T>,
): Promise<StoredArray<T> | RaggedArray<T>>;
export async function open(input: RemoteInput, options: OpenOptions = {}): Promise<StoredArray | RaggedArray> {
  const openReader = async (): Promise<ArrayReader> => openLocation(await locateRemote(input, options), options);
  return handleOn(new Backing(await openReader(), openReader, options), options);
}
