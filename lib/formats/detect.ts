// Which format an input has: its content decides, and its name only helps to word an error or to find its header.
import { hasSignature } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { splitWrapperEnding, wrapperAround, wrapperOf } from "../compression/wrappers.js";
import { type ByteSource, type Folder, readBytes } from "../io/source.js";
import type { ArrayReader, ReaderOptions, Wrapper } from "../stream/reader.js";
import { describeForeignFormat, HEAD_BYTES } from "./foreign.js";
import type { Format, FormatOptions, Head } from "./format.js";
import { endingOf } from "./outputs.js";

const AS_BARE_VALUES = "if it holds bare values, give their type with --in-dtype (flat: { dtype })";

type WrappedHead = Head & { wrapper?: Wrapper };

export function startsWith(...signatures: string[]): (head: Head) => boolean {
  return ({ bytes }) => signatures.some((signature) => hasSignature(bytes, signature));
}

async function readHead(source: ByteSource): Promise<WrappedHead> {
  const bytes = await readBytes(source, 0, Math.min(source.size, HEAD_BYTES));
  const wrapper = wrapperOf(bytes);
  if (!wrapper) return { bytes };
  return { bytes: await (await import("./wrapped.js")).peekContent(source, wrapper, HEAD_BYTES), wrapper };
}

function whyUnread({ bytes, wrapper }: WrappedHead, name: string, all: readonly Format[]): string {
  const formats = all.filter((format) => format.matches);
  if (bytes.length === 0) return "is empty";
  const { stem } = splitWrapperEnding(name);
  const foreign = describeForeignFormat(bytes, stem);
  if (foreign) return foreign;
  const claimed = formats.find(({ extensions }) => endingOf(stem, extensions))?.noun;
  if (claimed) return `is not ${claimed}: it does not start like one; it may be damaged or misnamed`;
  const known = formats.map(({ title }) => title).join(", ");
  return `is not an RA file, nor in any format read here (${known}); ${wrapper ? `unpack it with "${wrapper} -d", and ` : ""}${AS_BARE_VALUES}`;
}

/** For a gzip, bzip2 or xz file it is the content's format, with functions that unwrap the source. */
export async function detectFile(source: ByteSource, formats: readonly Format[]): Promise<Format | undefined> {
  const head = await readHead(source);
  const format = formats.find((each) => each.matches?.(head));
  return format && head.wrapper ? (await import("./wrapped.js")).wrappedFormat(format, head.wrapper) : format;
}

/** The content of a gzip, bzip2 or xz file, which then owns `source`. Any other file is given as it is. */
export async function unwrapSource(
  source: ByteSource,
  options: ReaderOptions,
): Promise<{ source: ByteSource; wrapper?: Wrapper }> {
  const wrapper = await wrapperAround(source);
  return wrapper
    ? { source: await (await import("./wrapped.js")).contentOf(source, wrapper, options), wrapper }
    : { source };
}

/** Opens a file in whichever format it has. The caller closes the source if this throws. */
export async function openFile(source: ByteSource, given: FormatOptions): Promise<ArrayReader> {
  const options = { ...given, beside: source.beside };
  for (const { openByName } of options.formats) {
    const reader = await openByName?.(source, options);
    if (reader) return reader;
  }
  const format = await detectFile(source, options.formats);
  if (format?.open) return format.open(source, options);
  const file = source.name;
  throw new RawArrayError("UNKNOWN_FORMAT", whyUnread(await readHead(source), file, options.formats), { file });
}

export async function openFolder(folder: Folder, options: FormatOptions): Promise<ArrayReader> {
  for (const format of options.formats) {
    if (format.openFolder && (await format.matchesFolder?.(folder, options.formats)))
      return format.openFolder(folder, options);
  }
  const message = "is not a darr folder: it has no arraydescription.json";
  throw new RawArrayError("UNKNOWN_FORMAT", message, { file: folder.name });
}
