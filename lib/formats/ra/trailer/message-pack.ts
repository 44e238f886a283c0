import { decode, encode, ExtData, ExtensionCodec } from "@msgpack/msgpack";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import {
  isWholeFloat,
  type Metadata,
  type MetadataContainer,
  type MetadataValue,
  setEntry,
} from "../../../array/metadata.js";

// Extension types, for what the MessagePack library would change or refuse.
const WHOLE_FLOAT = 0;
const BIG_INTEGER = 1;
const UTF16_TEXT = 2;
/** First in a list whose other items are a map's keys and values. */
const PAIRS = 3;

/** Half a surrogate pair has no UTF-8, and decoders drop a leading byte-order mark. */
const NOT_SAFE_AS_UTF8 = /^\ufeff|\p{Surrogate}/u;

/** A long list of them must not cost a buffer for each. */
class WholeFloat {
  constructor(readonly value: number) {}
}

const FLOAT = /* @__PURE__ */ new Float64Array(1);
const FLOAT_BYTES = /* @__PURE__ */ new Uint8Array(FLOAT.buffer);

const extensionCodec = {
  tryToEncode(value: unknown): ExtData | null {
    if (!(value instanceof WholeFloat)) return value instanceof ExtData ? value : null;
    FLOAT[0] = value.value;
    return new ExtData(WHOLE_FLOAT, FLOAT_BYTES);
  },
  decode(data: Uint8Array, type: number): unknown {
    if (type !== WHOLE_FLOAT || data.length !== 8) return ExtensionCodec.defaultCodec.decode(data, type, undefined);
    FLOAT_BYTES.set(data);
    return new WholeFloat(FLOAT[0]);
  },
};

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
  return new WholeFloat(value as number);
}

export function toPackable(value: MetadataValue): unknown {
  if (typeof value === "number" && value === (value | 0)) return value | 0;
  if (typeof value === "bigint" || Number.isInteger(value)) return packInteger(BigInt(value as number));
  if (typeof value === "string") return packText(value);
  // Every NaN is stored with the same bits.
  if (typeof value !== "object" || value === null) return Number.isNaN(value) ? NaN : value;
  if (Array.isArray(value)) return value.map((_, index) => packEntry(value, index));
  const keys = Object.keys(value);
  if (keys.some((key) => key === "__proto__" || NOT_SAFE_AS_UTF8.test(key))) {
    return [new ExtData(PAIRS, new Uint8Array(0)), ...keys.flatMap((key) => [packText(key), packEntry(value, key)])];
  }
  const map: Record<string, unknown> = {};
  for (const key of keys) map[key] = packEntry(value, key);
  return map;
}

function unpackExtension({ type, data }: ExtData): MetadataValue {
  const bytes = data as Uint8Array;
  if (type === UTF16_TEXT && bytes.length % 2 === 0) {
    return Array.from(new Uint16Array(new Uint8Array(bytes).buffer), (unit) => String.fromCharCode(unit)).join("");
  }
  const digits = type === BIG_INTEGER ? new TextDecoder().decode(bytes) : "";
  if (/^-?\d+$/.test(digits)) return fromPackable(BigInt(digits));
  if (type >= 0 && type <= PAIRS) throw corrupt(`its metadata has a malformed value of extension type ${type}`);
  throw new RawArrayError("UNSUPPORTED", `its metadata has the unknown extension type ${type}`);
}

function unpackEntry(container: MetadataContainer, key: string | number, item: unknown): void {
  setEntry(container, key, fromPackable(item), item instanceof WholeFloat);
}

function unpackPairs(list: unknown[]): Metadata {
  const map: Metadata = {};
  for (let at = 1; at < list.length; at += 2) {
    const key = fromPackable(list[at]);
    if (typeof key !== "string") throw corrupt("its metadata has a key that is not text");
    unpackEntry(map, key, list[at + 1]);
  }
  return map;
}

/** Lists and maps are changed in place, since metadata can be large. */
export function fromPackable(packed: unknown): MetadataValue {
  if (packed instanceof WholeFloat) return packed.value;
  if (packed instanceof ExtData) return unpackExtension(packed);
  if (typeof packed === "bigint") return Number.isSafeInteger(Number(packed)) ? Number(packed) : packed;
  if (packed === undefined || packed instanceof Uint8Array || packed instanceof Date) {
    throw corrupt("its metadata has a value that is not null, a boolean, a number, text, a list or a map");
  }
  if (typeof packed !== "object" || packed === null) return packed as MetadataValue;
  if (Array.isArray(packed) && packed[0] instanceof ExtData && packed[0].type === PAIRS) return unpackPairs(packed);
  for (const key of Array.isArray(packed) ? packed.keys() : Object.keys(packed)) {
    const item = (packed as Record<string, unknown>)[key];
    if (typeof item !== "number" && typeof item !== "string") unpackEntry(packed as MetadataContainer, key, item);
  }
  return packed as MetadataValue;
}

export function encodePackable(packable: unknown): Uint8Array {
  return encode(packable, { extensionCodec, useBigInt64: true, maxDepth: Infinity });
}

/** By first byte from 0xc0: the width of the length that follows, and the bytes that it does not count. */
const LENGTH_WIDTHS = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_LENGTHS = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];

/** How deep lists and maps nest. Walking first keeps the library from allocating for items that are not there. */
export function nestingDepth(bytes: Uint8Array, stopAbove: number): number {
  const itemsLeft = [1];
  let at = 0;
  let deepest = 0;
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
    return decode(bytes, { extensionCodec, useBigInt64: true });
  } catch (cause) {
    throw new RawArrayError("CORRUPT", "its trailer is not valid MessagePack", { cause });
  }
}
