// Elements as metadata: by keyword, or by "(group,element)" where the standard has none.
import type { Element } from "dicom-parser";
import { dataViewOf } from "../../array/bytes.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import type { Metadata, MetadataValue } from "../../array/metadata.js";
import { keywordOf, vrOf } from "./dictionary.js";
import { decodeDicomText } from "./text.js";

/** An element, and the bytes that its offsets count in. */
export interface Placed {
  element: Element;
  bytes?: Uint8Array;
  bigEndian: boolean;
}

/** What the elements read so far say about those to come. */
export interface Context extends LimitOptions {
  characterSet: string;
  isSigned: boolean;
  depth: number;
  /** Gathers the names of the elements that are left out. */
  omitted: Set<string>;
}

const NUMBERS = {
  US: ["getUint16", 2],
  SS: ["getInt16", 2],
  UL: ["getUint32", 4],
  SL: ["getInt32", 4],
  UV: ["getBigUint64", 8],
  SV: ["getBigInt64", 8],
  FL: ["getFloat32", 4],
  FD: ["getFloat64", 8],
} as const;
const TEXTS = /^(AE|AS|CS|DA|DS|DT|IS|LO|LT|PN|SH|ST|TM|UC|UI|UR|UT)$/;
/** In these a backslash is a character, and does not part values. */
const SINGLE_TEXTS = /^(LT|ST|UT|UR)$/;
/** Some programs write the decimal comma of their own country. */
const DECIMAL = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;

const oneOrList = (values: MetadataValue[]): MetadataValue => (values.length > 1 ? values : (values[0] ?? null));

function textsOf(content: Uint8Array, vr: string, { characterSet }: Context): MetadataValue {
  const text = decodeDicomText(
    content.subarray(0, content.findLastIndex((byte) => byte !== 0 && byte !== 32) + 1),
    characterSet,
  );
  if (SINGLE_TEXTS.test(vr)) return text;
  const parts = text.split("\\").map((part) => part.trim());
  if (vr !== "DS" && vr !== "IS") return oneOrList(parts);
  return oneOrList(parts.map((part) => (DECIMAL.test(part) ? Number(part.replace(",", ".")) : part || null)));
}

/** Undefined for binary data. */
function valueOf({ element, bytes, bigEndian }: Placed, context: Context): MetadataValue | undefined {
  if (!bytes) return undefined;
  const { tag, dataOffset, length, items } = element;
  if (items && (items.length > 0 || element.vr === "SQ")) {
    checkLimit("maxMetadataDepth", context.depth, "the header's depth", context);
    return items.map(({ dataSet }) => {
      const item: Metadata = {};
      const inner: Context = { ...context, depth: context.depth + 2 };
      for (const each of Object.values(dataSet?.elements ?? {})) {
        addElement(item, { element: each, bytes: dataSet?.byteArray, bigEndian }, inner);
      }
      return item;
    });
  }
  const content = bytes.subarray(dataOffset, dataOffset + length);
  const isWide = element.vr === "OB" && bytes[dataOffset - 7] === "V".charCodeAt(0);
  const stated = isWide ? String.fromCharCode(bytes[dataOffset - 8], bytes[dataOffset - 7]) : element.vr;
  const known = !stated || stated === "UN" ? vrOf(tag) : stated;
  const vr = known === "US or SS" ? (context.isSigned ? "SS" : "US") : (known ?? "UN");
  const view = dataViewOf(content);
  const isLittle = !bigEndian || stated === "UN";
  const each = (width: number, get: (at: number) => MetadataValue): MetadataValue =>
    oneOrList(Array.from({ length: content.length / width }, (_, index) => get(index * width)));
  if (vr in NUMBERS) {
    const [getter, width] = NUMBERS[vr as keyof typeof NUMBERS];
    return each(width, (at) => {
      const value = view[getter](at, isLittle);
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    });
  }
  const hex = (at: number): string => view.getUint16(at, isLittle).toString(16).padStart(4, "0");
  if (vr === "AT") return each(4, (at) => keywordOf(`x${hex(at)}${hex(at + 2)}`));
  if (TEXTS.test(vr)) return textsOf(content, vr, context);
  if (length === 0) return null;
  const looksLikeText =
    vr === "UN" &&
    length > 2 &&
    content.every((byte, at) => (byte >= 32 && byte < 127) || (byte === 0 && at === length - 1));
  return looksLikeText ? textsOf(content, "UT", context) : undefined;
}

export function addElement(tags: Metadata, placed: Placed, context: Context): void {
  const { tag } = placed.element;
  // Lengths of groups, delimiters and the like are only about how the file is stored.
  if (/^x(....0000|fffe....|00020001|7fe0000[12])$/.test(tag)) return;
  const key = keywordOf(tag);
  const value = valueOf(placed, context);
  if (value === undefined) context.omitted.add(key);
  else tags[key] = value;
  if (key === "SpecificCharacterSet") context.characterSet = String([value].flat()[0]);
  if (key === "PixelRepresentation") context.isSigned = value === 1;
}
