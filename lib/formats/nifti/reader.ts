import { dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { byteLengthOf, checkedShape } from "../../array/shape.js";
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import type { ArrayReader } from "../../stream/reader.js";
import { bareRun } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { unwrapSource } from "../detect.js";
import type { FormatOptions } from "../format.js";
import { DATATYPES, decodeFields } from "./fields.js";
import { HEADER_BYTES, type Kind, kindOf } from "./kind.js";
import { decodeExtensions, tagsOf } from "./tags.js";

type Options = Omit<FormatOptions, "formats">;

interface Description extends Kind {
  header: ArrayHeader;
  offset: number;
}

const GLMIN_OFFSET = 144;

const readHead = (source: ByteSource): Promise<Uint8Array> =>
  readBytes(source, 0, Math.min(source.size, HEADER_BYTES[2] + 4));

/** They follow the header and four bytes that say whether there are any. */
async function readExtensions(source: ByteSource, kind: Kind, end: number, options: Options): Promise<Metadata> {
  const start = HEADER_BYTES[kind.version];
  if (end <= start + 4) return {};
  checkLimit("maxMetadataBytes", end, "the header's size in bytes", options, source.name);
  const bytes = await readBytes(source, start, end - start);
  const { extensions, length } = decodeExtensions(bytes.subarray(4, bytes[0] === 0 ? 4 : undefined), kind.bigEndian);
  const rest = bytes.subarray(4 + length);
  if (rest.some(Boolean)) warnOfLoss(options, `${source.name}: ${rest.length} bytes after the header are not kept`);
  return extensions.length > 0 ? { extensions } : {};
}

/** Version 1 has no room for the length of a surface, so FreeSurfer puts it in glmin, or folds its finest one in six. */
function withSurfaceLength(lengths: number[], bytes: Uint8Array, { version, bigEndian }: Kind): number[] {
  const [x, y = 1, z = 1] = lengths;
  if (version === 2 || y !== 1) return lengths;
  if (x === 27307 && z === 6) return lengths.with(0, 6 * x).with(2, 1);
  const glmin = dataViewOf(bytes).getInt32(GLMIN_OFFSET, !bigEndian);
  return x === -1 && z === 1 && glmin > 0 ? lengths.with(0, glmin) : lengths;
}

/** In a single file, a smaller offset means that the values follow the header and its four bytes about extensions. */
function offsetOf(stated: number, { version, isPair }: Kind, spareBytes: number): number {
  const lacksThoseFour = stated >= HEADER_BYTES[version] && stated === spareBytes;
  return Math.trunc(isPair || lacksThoseFour ? stated : Math.max(stated, HEADER_BYTES[version] + 4));
}

async function describe(source: ByteSource, kind: Kind, options: Options): Promise<Description> {
  const file = source.name;
  const { version, isPair } = kind;
  const bytes = await readBytes(source, 0, HEADER_BYTES[version]);
  const fields = decodeFields(bytes, kind);
  const [dtype, ...samples] = DATATYPES[fields.datatype as number] ?? [];
  const [count, ...dim] = fields.dim as number[];
  if (!dtype) throw new RawArrayError("UNSUPPORTED", `has the unknown NIfTI datatype ${fields.datatype}`, { file });
  if (count < 1 || count > 7) throw new RawArrayError("CORRUPT", `is damaged: it claims ${count} axes`, { file });
  const lengths = withSurfaceLength(dim.slice(0, count), bytes, kind);
  const shape = checkedShape([...lengths.reverse(), ...samples], dtype, options, file);
  const offset = offsetOf(fields.vox_offset as number, kind, source.size - byteLengthOf({ dtype, shape }));
  if (!Number.isSafeInteger(offset) || offset < 0)
    throw new RawArrayError("CORRUPT", `is damaged: its values cannot start at byte ${offset}`, { file });
  const extensions = await readExtensions(source, kind, isPair ? source.size : offset, options);
  const nifti = {
    version,
    ...tagsOf(fields),
    ...extensions,
    ...(samples.length > 0 && { samples: samples[0] }),
    shape,
  };
  return { ...kind, offset, header: { dtype, shape, metadata: { nifti } } };
}

function readValues(source: ByteSource, description: Description, options: Options): ArrayReader {
  const { header, offset, bigEndian, version } = description;
  const details = { version: version || "Analyze 7.5", endian: bigEndian ? "big" : "little" };
  const reader = contiguousReader(source, { format: "nifti", header, details, offset, bigEndian }, options);
  const unread = source.size - offset - byteLengthOf(header);
  if (unread > 0) warnOfLoss(options, `${source.name}: the ${unread} bytes after the array are not kept`);
  return reader;
}

/** Bare values may start like a compressed file, so here the name decides. Closing the content closes `source`. */
async function contentOf(source: ByteSource, options: Options): ReturnType<typeof unwrapSource> {
  return splitWrapperEnding(source.name).wrapper ? unwrapSource(source, options) : { source };
}

/** The other file of a pair, under the likeliest name that exists. The caller closes it. */
async function findPartner(
  path: string,
  ending: string,
  { beside }: Options,
): Promise<{ file: string; source: ByteSource } | undefined> {
  const name = path.slice(path.search(/[^/\\]*$/));
  const { stem } = splitWrapperEnding(name);
  const endings = /\.[A-Z]+$/.test(stem) ? [ending.toUpperCase(), ending] : [ending, ending.toUpperCase()];
  for (const wrapper of new Set([name.slice(stem.length), "", ".gz"])) {
    for (const file of endings.map((each) => stem.replace(/(\.[^.]*)?$/, each) + wrapper)) {
      const source = file === name ? undefined : await beside?.(file);
      if (source) return { file, source };
    }
  }
}

export async function openNifti(source: ByteSource, options: Options = {}): Promise<ArrayReader> {
  const kind = kindOf(await readHead(source));
  if (!kind) throw new RawArrayError("UNKNOWN_FORMAT", "is not a NIfTI file", { file: source.name });
  const description = await describe(source, kind, options);
  const bare = { offset: description.offset, bigEndian: kind.bigEndian, fortranOrder: false };
  const runs = [bareRun(description.header, bare)];
  if (!kind.isPair) return { ...readValues(source, description, options), bare, runs: () => [{ runs }] };

  const partner = await findPartner(source.name, ".img", options);
  if (!partner) {
    const message = "is only a header; the .img file with its values must lie beside it, on this machine";
    throw new RawArrayError("NOT_FOUND", message, { file: source.name });
  }
  let values = partner.source;
  try {
    values = (await contentOf(values, options)).source;
    const close = (): Promise<void> => values.close().finally(() => source.close());
    const files = [{ runs: [] }, { file: partner.file, runs }];
    return { ...readValues(values, description, options), name: source.name, runs: () => files, close };
  } catch (error) {
    await values.close();
    throw error;
  }
}

/** Undefined unless the header of a pair lies beside it. */
export async function openImg(source: ByteSource, options: Options): Promise<ArrayReader | undefined> {
  const partner = await findPartner(source.name, ".hdr", options);
  if (!partner) return undefined;
  let header = partner.source;
  let values = sliceSource(source, 0, source.size);
  try {
    header = (await contentOf(header, options)).source;
    const kind = kindOf(await readHead(header));
    if (!kind?.isPair) return undefined;
    const description = await describe(header, kind, options);
    const { source: content, wrapper } = await contentOf(values, options);
    values = content;
    const files = [{ file: partner.file, runs: [] }, { runs: [bareRun(description.header, description)] }];
    const close = (): Promise<void> => values.close().finally(() => source.close());
    const unwrapped = wrapper && { wrapped: { wrapper, source: content }, checksummed: true };
    return { ...readValues(values, description, options), ...unwrapped, runs: () => files, close };
  } catch (error) {
    await values.close();
    throw error;
  } finally {
    await header.close();
  }
}
