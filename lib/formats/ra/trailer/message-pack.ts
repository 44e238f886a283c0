import { decode, encode, ExtData } from "@msgpack/msgpack";
import { dataViewOf } from "../../../array/bytes.js";
import { RawArrayError } from "../../../array/errors.js";
import { isWholeFloat, type MetadataContainer, type MetadataValue, setEntry } from "../../../array/metadata.js";
import { corrupt } from "../reading.js";

// Extension types, for what the MessagePack library would change or refuse.
const WHOLE_FLOAT = 0;
const BIG_INTEGER = 1;
const UTF16_TEXT = 2;
/** First in a list whose other items are a map's keys and values. */
const PAIRS = 3;

/** Half a surrogate pair has no UTF-8, and decoders drop a leading byte-order mark. */
const NOT_SAFE_AS_UTF8 = /^\ufeff|\p{Surrogate}/u;

function packInteger(value: bigint): unknown {
  if (value >= -(2n ** 31n) && value < 2n ** 32n) return Number(value);
  if (value >= -(2n ** 63n) && value < 2n ** 64n) return value;
  return new ExtData(BIG_INTEGER, new TextEncoder().encode(value.toString()));
}

function packText(text: string): unknown {
  if (!NOT_SAFE_AS_UTF8.test(text)) return text;
  const units = Uint16Array.from({ length: text.length }, (_, index) => text.charCodeAt(index));
  return new ExtData(UTF16_TEXT, new Uint8Array(units.buffer));
}

function packEntry(container: MetadataContainer, key: string | number): unknown {
  const value = (container as Record<string, MetadataValue>)[key];
  if (!isWholeFloat(container, key)) return toPackable(value);
  return new ExtData(WHOLE_FLOAT, new Uint8Array(Float64Array.of(value as number).buffer));
}

export function toPackable(value: MetadataValue): unknown {
  if (typeof value === "bigint" || Number.isInteger(value)) return packInteger(BigInt(value as number));
  if (typeof value === "string") return packText(value);
  // Every NaN is stored with the same bits.
  if (typeof value !== "object" || value === null) return Number.isNaN(value) ? NaN : value;
  if (Array.isArray(value)) return value.map((_, index) => packEntry(value, index));
  const pairs = Object.keys(value).map((key) => [packText(key), packEntry(value, key)]);
  if (pairs.every(([key]) => typeof key === "string" && key !== "__proto__")) return Object.fromEntries(pairs);
  return [new ExtData(PAIRS, new Uint8Array(0)), ...pairs.flat(1)];
}

function unpackExtension({ type, data }: ExtData): MetadataValue {
  const bytes = data as Uint8Array;
  if (type === WHOLE_FLOAT && bytes.length === 8) return dataViewOf(bytes).getFloat64(0, true);
  if (type === UTF16_TEXT && bytes.length % 2 === 0) {
    return Array.from(new Uint16Array(new Uint8Array(bytes).buffer), (unit) => String.fromCharCode(unit)).join("");
  }
  const digits = type === BIG_INTEGER ? new TextDecoder().decode(bytes) : "";
  if (/^-?\d+$/.test(digits)) return fromPackable(BigInt(digits));
  if (type >= 0 && type <= PAIRS) throw corrupt(`its metadata has a malformed value of extension type ${type}`);
  throw new RawArrayError("UNSUPPORTED", `its metadata has the unknown extension type ${type}`);
}

function entriesOf(packed: object): [MetadataContainer, Iterable<[unknown, unknown]>] {
  if (!Array.isArray(packed)) return [{}, Object.entries(packed)];
  if (!(packed[0] instanceof ExtData && packed[0].type === PAIRS)) return [[], packed.entries()];
  const pairs = Array.from({ length: Math.floor(packed.length / 2) }, (_, index): [unknown, unknown] => {
    const key = fromPackable(packed[2 * index + 1]);
    if (typeof key !== "string") throw corrupt("its metadata has a key that is not text");
    return [key, packed[2 * index + 2]];
  });
  return [{}, pairs];
}

export function fromPackable(packed: unknown): MetadataValue {
  if (packed instanceof ExtData) return unpackExtension(packed);
  if (typeof packed === "bigint") return Number.isSafeInteger(Number(packed)) ? Number(packed) : packed;
  if (packed === undefined || packed instanceof Uint8Array || packed instanceof Date) {
    throw corrupt("its metadata has a value that is not null, a boolean, a number, text, a list or a map");
  }
  if (typeof packed !== "object" || packed === null) return packed as MetadataValue;
  const [container, entries] = entriesOf(packed);
  for (const [key, item] of entries) {
    const isFloat = item instanceof ExtData && item.type === WHOLE_FLOAT;
    if (Array.isArray(container) && !isFloat) container.push(fromPackable(item));
    else setEntry(container, key as string | number, fromPackable(item), isFloat);
  }
  return container;
}

export function encodePackable(packable: unknown): Uint8Array {
  return encode(packable, { useBigInt64: true, maxDepth: Infinity });
}

/** By first byte from 0xc0: the width of the length that follows, and the bytes that it does not count. */
const LENGTH_WIDTHS = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_LENGTHS = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];

/** How deep lists and maps nest. Walking first keeps the library from allocating for items that are not there. */
export function nestingDepth(bytes: Uint8Array, stopAbove: number): number {
  const itemsLeft = [1];
  let [at, deepest] = [0, 0];
  while (itemsLeft.length > 0 && deepest <= stopAbove) {
    if (itemsLeft[itemsLeft.length - 1]-- === 0) {
      itemsLeft.pop();
      continue;
    }
    if (at >= bytes.length) throw corrupt("its trailer is not valid MessagePack");
    const first = bytes[at++];
    let length = first >= 0x80 && first < 0xc0 ? first & (first < 0xa0 ? 15 : 31) : 0;
    for (let width = LENGTH_WIDTHS[first - 0xc0] ?? 0; width > 0; width--) length = 256 * length + (bytes[at++] ?? 0);
    const isMap = first >> 4 === 8 || first === 0xde || first === 0xdf;
    const isList = first >> 4 === 9 || first === 0xdc || first === 0xdd;
    if (isMap || isList) deepest = Math.max(deepest, itemsLeft.push(isMap ? 2 * length : length) - 1);
    else at += length + (FIXED_LENGTHS[first - 0xc0] ?? 0);
  }
  return deepest;
}

export function decodePackable(bytes: Uint8Array): unknown {
  try {
    return decode(bytes, { useBigInt64: true });
  } catch (cause) {
    throw new RawArrayError("CORRUPT", "its trailer is not valid MessagePack", { cause });
  }
}
