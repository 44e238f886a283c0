// A file is a row of units, each a header and its data.
import { hasSignature } from "../../array/bytes.js";
import { corrupt, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata, MetadataValue } from "../../array/metadata.js";
import { elementCount, isCount } from "../../array/shape.js";
import { decodeLatin1 } from "../../array/text.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { CARD, type Header, parseHeader, RECORD } from "./cards.js";
import { TYPES } from "./types.js";

export interface Unit extends Header {
  /** Where the data lies, without its padding. */
  offset: number;
  length: number;
}

export const damaged = (problem: string): RawArrayError => corrupt(`is damaged: ${problem}`);

/** Of a keyword that is repeated, the first counts. */
export function valueOf(cards: Metadata, key: string): MetadataValue | undefined {
  const value = cards[key];
  return Array.isArray(value) ? value[0] : value;
}

export function countOf(cards: Metadata, key: string, fallback?: number): number {
  const value = valueOf(cards, key) ?? fallback;
  if (isCount(value)) return value;
  throw damaged(`the card ${key} must hold a whole number from 0 up`);
}

/** NAXIS1, NAXIS2 and so on, in row-major order. `prefix` is "Z" for a compressed image's. */
export function axesOf(cards: Metadata, prefix = ""): number[] {
  const count = countOf(cards, `${prefix}NAXIS`);
  if (count > 999) throw damaged(`it claims ${count} axes`);
  return Array.from({ length: count }, (_, axis) => countOf(cards, `${prefix}NAXIS${count - axis}`));
}

export function bitpixOf(cards: Metadata, prefix = ""): number {
  const bitpix = valueOf(cards, `${prefix}BITPIX`);
  if (typeof bitpix === "number" && TYPES[bitpix]) return bitpix;
  throw damaged(`the card ${prefix}BITPIX must be one of ${Object.keys(TYPES).join(", ")}`);
}

export const hasGroups = (cards: Metadata): boolean => cards.GROUPS === true && cards.NAXIS1 === 0;

function dataLength(cards: Metadata): number {
  const axes = axesOf(cards);
  if (axes.length === 0) return 0;
  const count = elementCount(hasGroups(cards) ? axes.slice(0, -1) : axes);
  const hasParameters = hasGroups(cards) || (cards.XTENSION ?? "IMAGE") !== "IMAGE";
  const all = hasParameters ? countOf(cards, "GCOUNT", 1) * (countOf(cards, "PCOUNT", 0) + count) : count;
  const length = (all * Math.abs(bitpixOf(cards))) / 8;
  if (Number.isSafeInteger(length)) return length;
  throw damaged("its size overflows");
}

/** `spent` counts the bytes of earlier headers. */
async function readUnit(source: ByteSource, start: number, spent: number, options: ReaderOptions): Promise<Unit> {
  const lines: string[] = [];
  for (let at = start; ; at += RECORD) {
    throwIfAborted(options.signal);
    checkLimit("maxMetadataBytes", spent + at - start, "the headers' size in bytes", options);
    checkWithin(source, at, CARD);
    const text = decodeLatin1(await readBytes(source, at, Math.min(RECORD, source.size - at))).replaceAll("\0", " ");
    for (let card = 0; card < text.length; card += CARD) {
      if (text.startsWith("END     ", card)) {
        const header = parseHeader(lines);
        return { ...header, offset: at + RECORD, length: dataLength(header.cards) };
      }
      lines.push(text.slice(card, card + CARD));
    }
  }
}

/** A file that is cut short or damaged is refused whole, so that no unit goes missing unnoticed. */
export async function readUnits(source: ByteSource, options: ReaderOptions): Promise<Unit[]> {
  const units: Unit[] = [];
  for (let at = 0, spent = 0; at < source.size;) {
    if (at > 0 && !hasSignature(await readBytes(source, at, Math.min(8, source.size - at)), "XTENSION")) {
      warnOfLoss(options, `${source.name}: the ${source.size - at} bytes after the last unit are not kept`);
      break;
    }
    const unit = await readUnit(source, at, spent, options);
    if (unit.length > 0) checkWithin(source, unit.offset, unit.length);
    units.push(unit);
    spent += unit.offset - at;
    at = unit.offset + Math.ceil(unit.length / RECORD) * RECORD;
  }
  return units;
}
