import { fileURLToPath } from "node:url";
import { RawArrayError } from "../../array/errors.js";
import type { ArrayReader } from "../../stream/reader.js";
import { FORMATS } from "../../formats/all.js";
import type { LocalFolder } from "../../formats/format.js";
import { localFolder } from "../../io/fs/file-source.js";
import { isPipe } from "../../io/fs/pipes.js";
import type { RemoteOptions } from "../../io/locate.js";
import type { ByteSource, Location } from "../../io/source.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { type LocationOpening, type LocationOptions, openLocation } from "./open-location.js";
import { isFile, locatePath } from "../../io/fs/paths.js";
import type { PassedFile } from "./standard-input.js";
import { withWarnings } from "../../stream/warnings.js";

/** A path, an http(s) or file URL, a Blob, or a file's bytes. */
export type Input = string | URL | Blob | ArrayBuffer | ArrayBufferView;

export interface InputOptions extends LocationOptions, RemoteOptions {
  /** Threads for packing and unpacking. By default, one for each core. */
  threads?: number;
}

/** @internal What our own modules say to each other about opening an input. */
export interface Opening extends InputOptions, LocationOpening {
  /** The values are read once, from first to last, so a pipe need not be spooled. */
  isOnePass?: boolean;
  /** Nor need their number be known ahead. */
  mayBeOpenEnded?: boolean;
  /** Gives the source that is read in place of a file's own. */
  tap?: (source: ByteSource) => ByteSource;
  /** Hears what is left of a pipe that was not spooled, once its values have gone by. */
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

/** @internal What can be done with a folder that is one array, such as darr's. Undefined for any other folder. */
export async function arrayFolderAt(path: string): Promise<LocalFolder | undefined> {
  for (const format of FORMATS) {
    if (format.localFolder && (await format.matchesFolder?.(localFolder(path), FORMATS))) return format.localFolder();
  }
  return undefined;
}

/** @internal Opens an input of any format. A quantized file gives its integers: see `dequantizeReader`. */
export async function openInput(input: Input, given: Opening = {}): Promise<ArrayReader> {
  const options = withWarnings(given);
  const pool = sharedPool(options.threads);
  const forward =
    options.isOnePass && isPipe(input) && (await (await import("./standard-input.js")).openForward(options));
  if (forward) return forward;
  const location = await locateInput(input, options);
  if (location.kind === "file" && options.tap) location.source = options.tap(location.source);
  return openLocation(location, { ...options, pool });
}

/** @internal Opens an input for the length of `work`. */
export async function withInput<Result>(
  input: Input,
  options: Opening,
  work: (reader: ArrayReader) => Promise<Result>,
): Promise<Result> {
  const reader = await openInput(input, options);
  try {
    return await work(reader);
  } finally {
    await reader.close();
  }
}
