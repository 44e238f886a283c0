// Which format an input has: its content decides, and its name only helps to word an error.
import { hasSignature } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { type ByteSource, type Folder, readBytes } from "../io/source.js";
import type { ArrayReader } from "../stream/reader.js";
import { describeForeignFormat, HEAD_BYTES } from "./foreign.js";
import type { Format, FormatOptions, Head } from "./format.js";
import { endingOf } from "./outputs.js";

const AS_BARE_VALUES = "if it holds bare values, give their type with --in-dtype (flat: { dtype })";

/** Matches a file that is not gzipped and starts with one of these. */
export function startsWith(...signatures: string[]): (head: Head) => boolean {
  return ({ bytes, isGzipped }) => !isGzipped && signatures.some((signature) => hasSignature(bytes, signature));
}

async function readHead(source: ByteSource): Promise<Head> {
  const bytes = await readBytes(source, 0, Math.min(source.size, HEAD_BYTES));
  if (!hasSignature(bytes, "\x1f\x8b\x08")) return { bytes, isGzipped: false };
  const { peekGzip } = await import("../compression/gzip.js");
  return { bytes: await peekGzip(source, HEAD_BYTES), isGzipped: true };
}

function whyUnread({ bytes, isGzipped }: Head, name: string, all: readonly Format[]): string {
  const formats = all.filter((format) => format.matches);
  if (bytes.length === 0) return "is empty";
  const inside = isGzipped ? formats.find((format) => format.matches?.({ bytes, isGzipped: false })) : undefined;
  if (inside) return `is a gzipped ${inside.title} file; unpack it first with gunzip`;
  const foreign = describeForeignFormat(bytes, name);
  if (foreign) return foreign;
  const claimed = formats.find(({ extensions }) => endingOf(name, extensions))?.noun;
  if (claimed) return `is not ${claimed}: it does not start like one; it may be damaged or misnamed`;
  const known = formats.map(({ title }) => title).join(", ");
  return `is not an RA file, nor in any format read here (${known}); ${isGzipped ? "unpack it with gunzip, and " : ""}${AS_BARE_VALUES}`;
}

export async function detectFile(source: ByteSource, formats: readonly Format[]): Promise<Format | undefined> {
  const head = await readHead(source);
  return formats.find((format) => format.matches?.(head));
}

/** Opens a file in whichever format it has. The caller closes the source if this throws. */
export async function openFile(source: ByteSource, options: FormatOptions): Promise<ArrayReader> {
  const format = await detectFile(source, options.formats);
  if (format?.open) return format.open(source, options);
  const file = source.name;
  throw new RawArrayError("UNKNOWN_FORMAT", whyUnread(await readHead(source), file, options.formats), { file });
}

export async function openFolder(folder: Folder, options: FormatOptions): Promise<ArrayReader> {
  for (const format of options.formats) {
    if (format.openFolder && (await format.matchesFolder?.(folder))) return format.openFolder(folder, options);
  }
  const message = "is not a darr folder: it has no arraydescription.json";
  throw new RawArrayError("UNKNOWN_FORMAT", message, { file: folder.name });
}
