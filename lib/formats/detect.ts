// Which format an input has: its content decides, and its name only helps to word an error.
import { hasSignature } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import type { ChunkPool } from "../codecs/threads/pool.js";
import { type ByteSource, type Folder, readBytes } from "../io/source.js";
import { describeForeignFormat, FOREIGN_HEAD_BYTES } from "./foreign.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";

/** @internal */
export interface FormatOptions extends ReaderOptions {
  pages?: string;
  member?: string;
  headerOnly?: boolean;
  pool?: ChunkPool;
}

/** A file's first bytes; of a gzip file, the first that it holds. */
export interface Head {
  bytes: Uint8Array;
  isGzipped: boolean;
}

/** @internal `open` loads the format's code, so that none is loaded until a file needs it. */
export interface FileFormat {
  name: string;
  matches(head: Head): boolean;
  open(source: ByteSource, options: FormatOptions): Promise<ArrayReader>;
}

/** @internal */
export interface FolderFormat {
  matches(folder: Folder): Promise<boolean>;
  open(folder: Folder, options: FormatOptions): Promise<ArrayReader>;
}

/** @internal The first that matches is used. */
export interface InputFormats {
  files: readonly FileFormat[];
  folders: readonly FolderFormat[];
}

const AS_BARE_VALUES = "if it holds bare values, give their type with --in-dtype (flat: { dtype })";
const CLAIMED_BY_NAME: [RegExp, string][] = [
  [/\.ra(\.gz)?$/i, 'an RA file: it does not start with "rawarray"'],
  [/\.np[yz]$/i, "a NumPy file: it does not start like one"],
  [/\.png$/i, "a PNG image: it does not start like one"],
  [/\.tiff?$/i, "a TIFF image: it does not start like one"],
];

/** Matches a file that is not gzipped and starts with one of these. */
export function startsWith(...signatures: string[]): (head: Head) => boolean {
  return ({ bytes, isGzipped }) => !isGzipped && signatures.some((signature) => hasSignature(bytes, signature));
}

async function readHead(source: ByteSource): Promise<Head> {
  const bytes = await readBytes(source, 0, Math.min(source.size, FOREIGN_HEAD_BYTES));
  if (!hasSignature(bytes, "\x1f\x8b\x08")) return { bytes, isGzipped: false };
  const { peekGzip } = await import("../compression/gzip.js");
  return { bytes: await peekGzip(source, FOREIGN_HEAD_BYTES), isGzipped: true };
}

function whyUnread({ bytes, isGzipped }: Head, name: string, formats: readonly FileFormat[]): string {
  if (bytes.length === 0) return "is empty";
  const inside = isGzipped ? formats.find((format) => format.matches({ bytes, isGzipped: false })) : undefined;
  if (inside) return `is a gzipped ${inside.name} file; unpack it first with gunzip`;
  const foreign = describeForeignFormat(bytes, name);
  if (foreign) return foreign;
  if (hasSignature(bytes, "version https://git-lfs")) return "is a Git LFS pointer; fetch its file with git lfs pull";
  if (/(^|[/\\])(arrayvalues\.bin|arraydescription\.json)$/.test(name))
    return "is part of a darr array; give its folder";
  const claimed = CLAIMED_BY_NAME.find(([pattern]) => pattern.test(name))?.[1];
  if (claimed) return `is not ${claimed}; it may be damaged or misnamed`;
  const known = [...new Set(formats.map((format) => format.name))].join(", ");
  return `is not an RA file, nor in any format read here (${known}); ${isGzipped ? "unpack it with gunzip, and " : ""}${AS_BARE_VALUES}`;
}

/** @internal */
export async function isKnown(source: ByteSource, formats: readonly FileFormat[]): Promise<boolean> {
  const head = await readHead(source);
  return formats.some((format) => format.matches(head));
}

async function detectFile(source: ByteSource, formats: readonly FileFormat[]): Promise<FileFormat> {
  const head = await readHead(source);
  const format = formats.find((candidate) => candidate.matches(head));
  if (format) return format;
  const file = source.name;
  if (head.bytes.length > 0 && "rawarray".startsWith(String.fromCharCode(...head.bytes))) {
    throw new RawArrayError("TRUNCATED", `is cut short: it has only ${head.bytes.length} bytes of an RA header`, {
      file,
    });
  }
  throw new RawArrayError("UNKNOWN_FORMAT", whyUnread(head, file, formats), { file });
}

/** @internal */
export async function detectFolder(folder: Folder, formats: readonly FolderFormat[]): Promise<FolderFormat> {
  for (const format of formats) if (await format.matches(folder)) return format;
  const message = "is not a darr folder: it has no arraydescription.json";
  throw new RawArrayError("UNKNOWN_FORMAT", message, { file: folder.name });
}

/** @internal Opens a file in whichever of `formats` it has. The caller closes the source if this throws. */
export async function openFile(
  source: ByteSource,
  formats: readonly FileFormat[],
  options: FormatOptions,
): Promise<ArrayReader> {
  return (await detectFile(source, formats)).open(source, options);
}
