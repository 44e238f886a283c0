// ImageJ's own tag: blocks of acquisition notes, slice labels, display ranges, colour tables and overlays.
import { concatBytes, dataViewOf, swapByteOrder } from "../../../array/bytes.js";
import { sum } from "../../../array/lists.js";
import { asMap, type Metadata, type MetadataValue } from "../../../array/metadata.js";
import { decodeLatin1, fromBase64, toBase64 } from "../../../array/text.js";

const MAGIC = 0x494a494a;
/** Each kind of block by its four letters. Text and numbers follow the file's byte order; the other kinds do not. */
const KINDS = [
  { letters: "info", key: "info", form: "text" },
  { letters: "labl", key: "labels", form: "text" },
  { letters: "rang", key: "ranges", form: "numbers" },
  { letters: "luts", key: "luts", form: "bytes" },
  { letters: "plot", key: "plot", form: "bytes" },
  { letters: "roi ", key: "roi", form: "bytes" },
  { letters: "over", key: "overlays", form: "bytes" },
  { letters: "prop", key: "properties", form: "text" },
] as const;
type Form = (typeof KINDS)[number]["form"];

function decodeBlock(block: Uint8Array, form: Form, littleEndian: boolean): MetadataValue {
  if (form === "bytes") return toBase64(block);
  if (form === "text")
    return new TextDecoder(littleEndian ? "utf-16le" : "utf-16be", { ignoreBOM: true }).decode(block);
  return Array.from({ length: block.length >> 3 }, (_, index) => dataViewOf(block).getFloat64(8 * index, littleEndian));
}

function encodeBlock(value: MetadataValue, form: Form): Uint8Array | undefined {
  if (form === "bytes") return fromBase64(value);
  if (form === "text") {
    return typeof value === "string"
      ? new Uint8Array(Uint16Array.from(value.split(""), (unit) => unit.charCodeAt(0)).buffer)
      : undefined;
  }
  return Array.isArray(value) && value.every((item) => typeof item === "number")
    ? new Uint8Array(Float64Array.from(value).buffer)
    : undefined;
}

/** A list of blocks for each kind. Undefined if the tag does not read. */
export function decodeImageJ(data: Uint8Array, byteCounts: number[], littleEndian: boolean): Metadata | undefined {
  const total = sum(byteCounts);
  if (
    total > data.length ||
    !byteCounts.every((count) => Number.isInteger(count) && count >= 0) ||
    byteCounts[0] % 8 !== 4
  )
    return undefined;
  const header = data.slice(0, byteCounts[0]);
  if (littleEndian) swapByteOrder(header, 4);
  if (dataViewOf(header).getUint32(0) !== MAGIC) return undefined;
  const blocks: Metadata = {};
  let next = 1;
  let start = header.length;
  for (let at = 4; at < header.length; at += 8) {
    const kind = KINDS.find(({ letters }) => letters === decodeLatin1(header.subarray(at, at + 4)));
    if (!kind) return undefined;
    const lengths = byteCounts.slice(next, (next += dataViewOf(header).getUint32(at + 4)));
    blocks[kind.key] = lengths.map((length) =>
      decodeBlock(data.subarray(start, (start += length)), kind.form, littleEndian),
    );
  }
  return blocks;
}

/** For a little-endian file. Undefined if `value` is not what decodeImageJ gives. */
export function encodeImageJ(value: MetadataValue): { data: Uint8Array; byteCounts: number[] } | undefined {
  const header = [MAGIC];
  const blocks: (Uint8Array | undefined)[] = [];
  for (const { letters, key, form } of KINDS) {
    const items = asMap(value)[key];
    if (!Array.isArray(items)) continue;
    header.push(dataViewOf(new TextEncoder().encode(letters)).getUint32(0), items.length);
    for (const item of items) blocks.push(encodeBlock(item, form));
  }
  if (blocks.length === 0 || !blocks.every((block) => block !== undefined)) return undefined;
  const parts = [new Uint8Array(Uint32Array.from(header).buffer), ...blocks];
  return { data: concatBytes(parts), byteCounts: parts.map((part) => part.length) };
}
