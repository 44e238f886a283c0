import { fileURLToPath } from "node:url";
import { RawArrayError } from "../../array/errors.js";
import type { ArrayReader } from "../../stream/reader.js";
import { isPipe } from "../../io/fs/pipes.js";
import type { RemoteOptions } from "../../io/locate.js";
import type { Folder, ByteSource, Location } from "../../io/source.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { type LocationOptions, openLocation } from "./open-location.js";
import { isFile, locatePath } from "../../io/fs/paths.js";
import type { PassedFile } from "./standard-input.js";
import { withWarnings } from "../../stream/warnings.js";

/** A path, an http(s) or file URL, a Blob, or a file's bytes. */
export type Input = string | URL | Blob | ArrayBuffer | ArrayBufferView;

export interface InputOptions extends LocationOptions, RemoteOptions {
  /** Threads for packing and unpacking. By default, one for each core, up to 4. */
  threads?: number;
  /** @internal The values are read once, from first to last, so a pipe need not be spooled. */
  isOnePass?: boolean;
  /** @internal Nor need their number be known ahead. */
  mayBeOpenEnded?: boolean;
  /** @internal Which paths within a folder belong to the input. By default, all. */
  includes?: (path: string) => boolean;
  /** @internal Gives the source that is read in place of a file's own. */
  tap?: (source: ByteSource) => ByteSource;
  /** @internal Hears what is left of a pipe that was not spooled, once its values have gone by. */
  onPassed?: (file: PassedFile) => void;
}

/** @internal The path of an input on this machine; undefined for any other. */
export function localPathOf(input: unknown): string | undefined {
  if (typeof input !== "string" && !(input instanceof URL)) return undefined;
  const text = String(input);
  if (isPipe(text) || /^https?:\/\//i.test(text)) return undefined;
  if (!/^[a-z][a-z\d+]+:\/\//i.test(text)) return text;
  try {
    return fileURLToPath(text);
  } catch (cause) {
    const message = "is not a path or an http(s) URL; for object storage, use its https address or a signed URL";
    throw new RawArrayError("INVALID_ARGUMENT", message, { file: text, cause });
  }
}

/** @internal */
export async function locateInput(input: Input, options: InputOptions = {}): Promise<Location> {
  if (isPipe(input))
    return { kind: "file", source: await (await import("./standard-input.js")).spooledInput(options.signal) };
  const path = localPathOf(input);
  if (path === undefined) return (await import("../../io/locate.js")).locateRemote(input, options);
  if (!options.flat || !(await isFile(path))) return locatePath(path);
  return {
    kind: "file",
    source: await (await import("../../formats/flat/used-length.js")).openUsedPart(path, options),
  };
}

function partOf(folder: Folder, includes: (path: string) => boolean): Folder {
  return {
    name: folder.name,
    open: async (path) => (includes(path) ? folder.open(path) : undefined),
    list: async () => ((await folder.list?.()) ?? []).filter(includes),
  };
}

/** @internal Opens an input of any format. A quantized file gives its integers: see `dequantizeReader`. */
export async function openInput(input: Input, given: InputOptions = {}): Promise<ArrayReader> {
  const options = withWarnings(given);
  const pool = sharedPool(options.threads);
  const forward =
    options.isOnePass && isPipe(input) && (await (await import("./standard-input.js")).openForward(options));
  if (forward) return forward;
  const location = await locateInput(input, options);
  if (location.kind === "file" && options.tap) location.source = options.tap(location.source);
  if (location.kind === "folder" && options.includes) location.folder = partOf(location.folder, options.includes);
  return openLocation(location, { ...options, pool });
}

/** @internal Opens an input for the length of `work`. */
export async function withInput<Result>(
  input: Input,
  options: InputOptions,
  work: (reader: ArrayReader) => Promise<Result>,
): Promise<Result> {
  const reader = await openInput(input, options);
  try {
    return await work(reader);
  } finally {
    await reader.close();
  }
}
