// Finds a tar's members. The library that writes our tars only streams, and knows no sparse members.
import { concatBytes, hasSignature } from "../../array/bytes.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import { decodeText } from "../../array/text.js";
import { type ByteSource, checkWithin, readBytes, sliceSource } from "../../io/source.js";
import { damaged } from "../../stream/bytes/pieces.js";

export interface TarEntry {
  path: string;
  kind: "file" | "folder" | "other";
  size: number;
  /** Where its bytes lie in the tar, unless it is sparse. */
  position?: number;
  /** Closing it leaves the tar open. */
  open(name: string): Promise<ByteSource>;
}

const BLOCK = 512;
const KINDS: Record<string, TarEntry["kind"] | undefined> = { 0: "file", 7: "file", S: "file", 5: "folder" };

const invalid = (flaw: string): Error => damaged(`its tar is not valid (${flaw})`);
const padded = (length: number): number => Math.ceil(length / BLOCK) * BLOCK;
const textOf = (field: Uint8Array): string => decodeText(field.subarray(0, (field.indexOf(0) + 1 || Infinity) - 1));

function checked(number: number): number {
  if (Number.isSafeInteger(number) && number >= 0) return number;
  throw invalid("a number is wrong");
}

/** Octal digits, or base 256 behind a set high bit. */
function numberAt(block: Uint8Array, start: number, length = 12): number {
  const field = block.subarray(start, start + length);
  if (field[0] === 0x80) return checked(field.subarray(1).reduce((sum, byte) => sum * 256 + byte, 0));
  return checked(Number(`0o0${textOf(field).trim()}`));
}

/** Each record is "LENGTH key=value\n". Keys may repeat. */
function paxRecords(bytes: Uint8Array): string[][] {
  const records: string[][] = [];
  for (let at = 0, length; at < bytes.length && bytes[at] !== 0; at += length) {
    length = parseInt(textOf(bytes.subarray(at, at + 20)));
    const record = length > 0 && /^\d+ ([^=]+)=(.*)\n$/s.exec(decodeText(bytes.subarray(at, at + length)));
    if (!record) throw invalid("an extended header is wrong");
    records.push(record.slice(1));
  }
  return records;
}

/** GNU's own form has `count` pairs of offset and length in a block. */
function pairsAt(block: Uint8Array, start: number, count: number): number[] {
  return Array.from({ length: 2 * count }, (_, at) => numberAt(block, start + 12 * at));
}

/** The newest form starts the data with lines: the number of pairs, and then the pairs. */
async function leadingMap(data: ByteSource, options: LimitOptions): Promise<[number[], ByteSource]> {
  const blocks: Uint8Array[] = [];
  for (let lines = 0, wanted = 1; lines < wanted;) {
    checkLimit("maxMetadataBytes", blocks.length * BLOCK, "the size in bytes of a sparse file's map", options);
    const block = await readBytes(data, blocks.length * BLOCK, BLOCK);
    if (blocks.push(block) === 1) wanted += 2 * checked(parseInt(textOf(block)));
    lines += block.filter((byte) => byte === 10).length;
  }
  const [count, ...map] = textOf(concatBytes(blocks)).split("\n").map(Number);
  return [map.slice(0, 2 * count), sliceSource(data, blocks.length * BLOCK, data.size - blocks.length * BLOCK)];
}

/** `map` has the offset and length of each part that is stored. All else is zeros. */
function sparseSource(map: number[], data: ByteSource, size: number): ByteSource {
  const parts: { start: number; end: number; stored: number }[] = [];
  let stored = 0;
  for (let at = 0; at < map.length; at += 2) {
    const start = checked(map[at]);
    const length = checked(map[at + 1]);
    if (length > 0) parts.push({ start, end: start + length, stored });
    stored += length;
  }
  if (stored !== data.size || parts.some(({ start, end }, at) => end > size || start < parts[at - 1]?.end)) {
    throw invalid("a sparse file's map is wrong");
  }
  return {
    ...data,
    size,
    async readInto(target, position) {
      checkWithin(this, position, target.length);
      target.fill(0);
      for (const part of parts) {
        const start = Math.max(part.start, position);
        const end = Math.min(part.end, position + target.length);
        if (start < end)
          await data.readInto(target.subarray(start - position, end - position), part.stored + start - part.start);
      }
    },
  };
}

export async function* listTar(tar: ByteSource, options: LimitOptions = {}): AsyncGenerator<TarEntry> {
  let position = 0;
  function skip(length: number): number {
    if (position + length > tar.size) throw invalid("it ends early");
    return (position += padded(length)) - padded(length);
  }
  for (let records: string[][] = []; ;) {
    const block = await readBytes(tar, skip(BLOCK), BLOCK);
    if (block.every((byte) => byte === 0)) return;
    const sum = block.reduce((total, byte, at) => total + (at >= 148 && at < 156 ? 32 : byte), 0);
    if (sum !== numberAt(block, 148, 8)) throw invalid("a header's checksum is wrong");
    const type = String.fromCharCode(block[156] || 48);
    if ("xgLK".includes(type)) {
      const length = numberAt(block, 124);
      checkLimit("maxMetadataBytes", length, "the size in bytes of a tar header", options);
      const body = await readBytes(tar, skip(length), length);
      records = records.concat(type === "x" ? paxRecords(body) : type === "L" ? [["path", textOf(body)]] : []);
      continue;
    }
    const pax: Record<string, string | undefined> = Object.fromEntries(records);
    const listed = records.filter(([key]) => /^GNU\.sparse\.(map|offset|numbytes)$/.test(key));
    const map = type === "S" ? pairsAt(block, 386, 4) : listed.flatMap(([, value]) => value.split(",").map(Number));
    for (let hasMore = type === "S" && block[482]; hasMore;) {
      const more = await readBytes(tar, skip(BLOCK), BLOCK);
      map.push(...pairsAt(more, 0, 21));
      hasMore = more[504];
    }
    const length = type === "5" ? 0 : checked(Number(pax.size ?? numberAt(block, 124)));
    const fullSize = type === "S" ? numberAt(block, 483) : (pax["GNU.sparse.realsize"] ?? pax["GNU.sparse.size"]);
    const start = skip(length);
    const size = checked(Number(fullSize ?? length));
    const prefix = hasSignature(block, "ustar\0", 257) && block[345] ? `${textOf(block.subarray(345, 500))}/` : "";
    records = [];
    yield {
      path: pax["GNU.sparse.name"] ?? pax.path ?? prefix + textOf(block.subarray(0, 100)),
      kind: KINDS[type] ?? "other",
      size,
      position: fullSize === undefined ? start : undefined,
      async open(name) {
        const data = sliceSource(tar, start, length, name);
        if (pax["GNU.sparse.major"]) return sparseSource(...(await leadingMap(data, options)), size);
        return fullSize === undefined ? data : sparseSource(map, data, size);
      },
    };
  }
}
