// A PNG's descriptive chunks, to and from the metadata under `png`.
import { concatBytes, dataViewOf } from "../../array/bytes.js";
import { asMap, type Metadata, type MetadataValue } from "../../array/metadata.js";
import { inflateZlib } from "../../compression/deflate/inflate.js";
import { asIntegers, asPalette, type PictureTags } from "../shared/picture.js";
import { decodeLatin1, decodeText, encodeLatin1, fromBase64, isLatin1Only, toBase64 } from "../../array/text.js";
import { damagedPng, pngChunk, uint32Bytes } from "./chunks.js";
import type { PngLayout } from "./pixels.js";

/** What must be unchanged for a chunk to stay true. */
type Scope = "always" | "colors" | "pixels";

/** Chunks kept as they are, in an order that PNG allows, with their length where it is fixed. */
const VERBATIM = new Map<string, { scope: Scope; length?: number; afterPalette?: boolean }>([
  ["gAMA", { scope: "colors", length: 4 }],
  ["cHRM", { scope: "colors", length: 32 }],
  ["sRGB", { scope: "colors", length: 1 }],
  ["cICP", { scope: "colors", length: 4 }],
  ["iCCP", { scope: "colors" }],
  ["sBIT", { scope: "colors" }],
  ["pCAL", { scope: "colors" }],
  ["oFFs", { scope: "pixels", length: 9 }],
  ["sCAL", { scope: "pixels" }],
  ["eXIf", { scope: "pixels" }],
  ["tIME", { scope: "always", length: 7 }],
  ["bKGD", { scope: "colors", afterPalette: true }],
]);
const TEXT_TYPES = ["tEXt", "zTXt", "iTXt"];

export function isKeptChunk(type: string): boolean {
  return VERBATIM.has(type) || [...TEXT_TYPES, "PLTE", "tRNS", "pHYs"].includes(type);
}

async function parseText(type: string, data: Uint8Array, count: (bytes: number) => void): Promise<Metadata> {
  let at = 0;
  function field(): Uint8Array {
    const start = at;
    const end = data.indexOf(0, at);
    if (end < 0) throw damagedPng(`its ${type} chunk does not read`);
    at = end + 1;
    return data.subarray(start, end);
  }
  async function rest(isCompressed: boolean): Promise<Uint8Array> {
    if (!isCompressed) return data.subarray(at);
    const pieces: Uint8Array[] = [];
    for await (const piece of inflateZlib([data.subarray(at)])) {
      count(piece.length);
      pieces.push(piece);
    }
    return concatBytes(pieces);
  }
  const keyword = decodeLatin1(field());
  if (type === "zTXt") at += 1;
  // These are Latin-1 by the standard, but many programs put UTF-8 in them.
  if (type !== "iTXt") {
    const bytes = await rest(type === "zTXt");
    const text = decodeText(bytes);
    const encoding = isLatin1Only(bytes, text) ? "latin1" : text.length < bytes.length && "utf8";
    return { keyword, text, ...(encoding && { encoding }) };
  }
  const isCompressed = data[at] === 1;
  at += 2;
  const language = decodeLatin1(field());
  const translatedKeyword = decodeText(field());
  const text = decodeText(await rest(isCompressed));
  return { keyword, text, ...(language && { language }), ...(translatedKeyword && { translatedKeyword }) };
}

/** Adds one of the kept chunks to `tags`. `count` hears of inflated bytes, and may throw. */
export async function addChunk(
  tags: Metadata,
  type: string,
  data: Uint8Array,
  count: (bytes: number) => void,
): Promise<void> {
  const view = dataViewOf(data);
  if (TEXT_TYPES.includes(type)) {
    ((tags.text ??= []) as MetadataValue[]).push(await parseText(type, data, count));
  } else if (type === "PLTE") {
    if (data.length % 3 !== 0 || data.length > 3 * 256) throw damagedPng("its palette has the wrong length");
    tags.palette = Array.from({ length: data.length / 3 }, (_, index) => [...data.subarray(3 * index, 3 * index + 3)]);
  } else if (type === "tRNS" && data.length <= 256) {
    const words = Array.from({ length: data.length >> 1 }, (_, index) => view.getUint16(2 * index));
    tags.transparency = tags.color === "palette" ? [...data] : words;
  } else if (type === "pHYs" && data.length === 9) {
    tags.resolution = { x: view.getUint32(0), y: view.getUint32(4), unit: data[8] === 1 ? "meter" : "none" };
  } else {
    ((tags.chunks ??= {}) as Metadata)[type] = toBase64(data);
  }
}

function encodeText(entry: MetadataValue): Uint8Array | undefined {
  const { keyword, text, language = "", translatedKeyword = "", encoding } = asMap(entry);
  const fields = [keyword, language, translatedKeyword, text];
  if (!fields.every((field) => typeof field === "string")) return undefined;
  const name = /^[^\0]{1,79}$/.test(fields[0]) && encodeLatin1(`${keyword}\0`);
  if (!name || `${language}${translatedKeyword}`.includes("\0")) return undefined;
  const latin1 = encoding === "latin1" && encodeLatin1(fields[3]);
  if (latin1) return pngChunk("tEXt", name, latin1);
  const isPlain = !language && !translatedKeyword && (encoding === "utf8" || !/[\u0080-\uffff]/.test(fields[3]));
  const body = new TextEncoder().encode(isPlain ? fields[3] : `\0\0${fields.slice(1).join("\0")}`);
  return pngChunk(isPlain ? "tEXt" : "iTXt", name, body);
}

function encodeTransparency(tags: Metadata, { color, bits }: PngLayout): Uint8Array | undefined {
  const values = asIntegers(tags.transparency, color.name === "palette" ? 255 : 2 ** bits - 1);
  if (!values) return undefined;
  if (color.name === "palette") {
    return values.length <= (tags.palette as unknown[]).length ? pngChunk("tRNS", Uint8Array.from(values)) : undefined;
  }
  const fits = (color.name === "gray" || color.name === "rgb") && values.length === color.channels;
  return fits ? pngChunk("tRNS", Uint8Array.from(values.flatMap((value) => [value >> 8, value]))) : undefined;
}

function encodeResolution(resolution: MetadataValue): Uint8Array | undefined {
  const { x, y, unit } = asMap(resolution);
  const counts = asIntegers([x, y], 2 ** 32 - 1);
  return counts && pngChunk("pHYs", ...counts.map(uint32Bytes), Uint8Array.of(unit === "meter" ? 1 : 0));
}

/** The chunks that are still true of a picture written as `layout`, and the names of the entries left out. */
export function encodeTags(
  { tags, sameType, sameShape }: PictureTags,
  layout: PngLayout,
): { chunks: Uint8Array[]; dropped: string[] } {
  const colors = sameType && tags.color === layout.color.name && tags.bits === layout.bits;
  const holds: Record<Scope, boolean> = { always: true, colors, pixels: sameShape };
  const verbatim = asMap(tags.chunks);
  const chunks: Uint8Array[] = [];
  const written = new Set(["shape", "dtype", "bits", "color", "chunks", "notKept"]);
  function add(key: string, chunk: Uint8Array | undefined | false): void {
    if (!chunk) return;
    chunks.push(chunk);
    written.add(key);
  }
  function addVerbatim(isAfterPalette: boolean): void {
    for (const [type, { scope, length, afterPalette = false }] of VERBATIM) {
      const data = afterPalette === isAfterPalette && holds[scope] && fromBase64(verbatim[type]);
      add(`chunks.${type}`, data && data.length === (length ?? data.length) && pngChunk(type, data));
    }
  }
  const palette = layout.color.name.startsWith("gray") || !colors ? undefined : asPalette(tags.palette, 255);
  addVerbatim(false);
  add("palette", palette && palette.length <= 256 && pngChunk("PLTE", Uint8Array.from(palette.flat())));
  add("transparency", colors && encodeTransparency(tags, layout));
  addVerbatim(true);
  add("resolution", sameShape && encodeResolution(tags.resolution));
  const texts = Array.isArray(tags.text) ? tags.text.map(encodeText) : [];
  for (const chunk of texts) add("text", chunk);
  if (texts.includes(undefined)) written.delete("text");
  const keys = [...Object.keys(tags), ...Object.keys(verbatim).map((type) => `chunks.${type}`)];
  return { chunks, dropped: keys.filter((key) => !written.has(key)) };
}
