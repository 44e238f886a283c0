// `open` and `read` in Node, whose platform adds paths and threads to the portable one.
import fs from "node:fs/promises";
import { resolve } from "node:path";
import type { DType } from "../array/dtype.js";
import type { NdArray } from "../array/ndarray.js";
import { formatOf } from "../formats/all.js";
import { isFolder } from "../io/fs/paths.js";
import { type Input, localPathOf, openInput } from "../ops/input/open-input.js";
import type { ArrayReader } from "../stream/reader.js";
import { LocalBacking } from "./backing/local-backing.js";
import { NodeBacking } from "./backing/node-backing.js";
import type { OpenOptions } from "./options.js";
import { openOn, type Platform, readOn, type ReadOptions } from "./platform.js";
import type { RaggedArray } from "./ragged-array.js";
import type { StoredArray } from "./stored-array.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";

/** @internal */
export const node: Platform = {
  openInput,
  pathOf: localPathOf,
  async openBacking(input, options) {
    const path = localPathOf(input);
    if (path === undefined)
      return new NodeBacking(await openInput(input, options), () => openInput(input, options), options);
    // An absolute path stays right when the working directory changes.
    const absolute = resolve(path);
    const openAt = (at: string): Promise<ArrayReader> => openInput(at, { ...options, trustsLayout: true });
    const reader = await openAt(path);
    const reopen = (): Promise<ArrayReader> => openAt(resolve(path) === absolute ? path : absolute);
    const realPath = await fs.realpath(absolute).catch(() => absolute);
    const { localFile, localFolder } = formatOf(reader) ?? {};
    const folder = (await isFolder(realPath)) ? await localFolder?.() : undefined;
    return new LocalBacking(
      reader,
      reopen,
      { ...options, pool: sharedPool(options.threads) },
      realPath,
      folder ?? (await localFile?.()),
      folder,
    );
  },
};

/**
 * Opens an array of any format at a path or URL, in a Blob or in bytes. Its values are not loaded.
 * @example await using stack = await open("stack.ra"); const plane = await stack.get(0);
 */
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
  return openOn(node, input, options);
}

/**
 * Loads an array of any format into memory, or the part of it that `slice` names.
 * @example const { dtype, shape, data } = await read("stack.ra", { slice: "0, :256, :256" });
 */
export function read(input: Input, options: ReadOptions = {}): Promise<NdArray> {
  return readOn(node, input, options);
}
