import { flipSigns, swapByteOrder } from "../../array/bytes.js";
import { type DType, dtypeInfo, itemSizeOf } from "../../array/dtype.js";
import { asMap, hasEntries, mergeMetadata, type Metadata, pickEntries } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { byteLengthOf } from "../../array/shape.js";
import { encodeLatin1 } from "../../array/text.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArrayStream } from "../../stream/reader.js";
import { cannotHold, checkedBlocks, type ExportOptions, refuseRagged, warnOfLosses } from "../shared/export.js";
import { describes } from "../shared/picture.js";
import { CARD, formatCard, OWN_TAGS, RECORD, STRUCTURE } from "./cards.js";
import { DISTORTION, withoutGeometry } from "./select.js";
import { offsetOf, TYPES } from "./types.js";
import { valueOf } from "./units.js";

const LONG_STRINGS = "LONGSTRN= 'OGIP 1.0'           / Long strings go on in CONTINUE cards";

const paddingAfter = (length: number): number => (RECORD - (length % RECORD)) % RECORD;

/** Coordinates with more axes than the image, as a cube's plane has, need a WCSAXES card before them. */
function coordinateAxes(tags: Metadata, imageAxes: number): Metadata {
  const counts: Record<string, number> = {};
  for (const key of Object.keys(tags)) {
    const [, axis = 0, version] =
      /^(?:CRPIX|CRVAL|CDELT|CTYPE|CUNIT|CROTA|CD|PC|PV|PS)([1-9]\d?)(?:_\d+)?([A-Z]?)$/.exec(key) ?? [];
    if (Number(axis) > (counts[`WCSAXES${version}`] ?? imageAxes)) counts[`WCSAXES${version}`] = Number(axis);
  }
  return mergeMetadata(
    counts,
    pickEntries(tags, (key) => /^WCSAXES[A-Z]?$/.test(key)),
  );
}

/** Adds to `dropped` the tags that no card can hold. */
function encodeHeader(structure: Metadata, tags: Metadata, dropped: string[]): Uint8Array {
  // Only an extension can inherit.
  if ("SIMPLE" in structure && "INHERIT" in tags) dropped.push("INHERIT");
  const isLeftOut = (key: string): boolean => OWN_TAGS.includes(key) || (key === "INHERIT" && "SIMPLE" in structure);
  const cards = mergeMetadata(
    structure,
    coordinateAxes(tags, Number(structure.NAXIS)),
    pickEntries(tags, (key) => !STRUCTURE.test(key) && !isLeftOut(key)),
  );
  // An object puts keys that look like numbers first, and FITS needs its structure there.
  const keys = new Set([...Object.keys(structure), ...Object.keys(cards)]);
  const lines = [...keys].flatMap((key) => {
    const card = formatCard(cards, key, asMap(tags.comments)[key]);
    if (!card) dropped.push(key);
    return card ?? [];
  });
  if (lines.some((line) => line.startsWith("CONTINUE"))) lines.splice(Object.keys(structure).length, 0, LONG_STRINGS);
  const text = [...lines, "END"].map((line) => line.padEnd(CARD)).join("");
  return encodeLatin1(text + " ".repeat(paddingAfter(text.length))) as Uint8Array;
}

/** The cards that are true of the array as it is, with the offset of unsigned data joined to any scale. */
function trueTags({ dtype, shape }: ArrayHeader, given: Metadata): Metadata {
  // Tables of distortion are units of their own, which stay behind.
  const hasTables = Object.keys(given).some((key) => /^C[PQ]DIS/.test(key) && /^lookup/i.test(String(given[key])));
  const isOfTables = (key: string): boolean => key.startsWith("D2IM") || (hasTables && DISTORTION.test(key));
  const tags = pickEntries(describes(given, shape) ? given : withoutGeometry(given), (key) => !isOfTables(key));
  if ((given.dtype ?? dtype) !== dtype || dtypeInfo(dtype).kind === "float") delete tags.BLANK;
  const offset = offsetOf(dtype);
  if (offset === 0n) return tags;
  const scale = Number(valueOf(tags, "BSCALE") ?? 1);
  const zero = Number(valueOf(tags, "BZERO") ?? 0);
  return mergeMetadata(tags, {
    BSCALE: scale,
    BZERO: scale === 1 && zero === 0 ? offset : zero + scale * Number(offset),
  });
}

function bitpixFor(dtype: DType, sink: ByteSink): number {
  const [bitpix] = Object.entries(TYPES).find(([, types]) => types?.includes(dtype === "bool" ? "uint8" : dtype)) ?? [];
  if (bitpix) return Number(bitpix);
  const wider = dtypeInfo(dtype).kind === "float" && itemSizeOf(dtype) < 4 ? "float32 (--dtype float32) or " : "";
  throw cannotHold(sink, "FITS", `${dtype} values`, `${wider}.ra`);
}

/** One image. It follows a first unit without data where it came with the cards of one. */
export async function writeFits(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  const { dtype, shape, metadata } = stream.header;
  refuseRagged(stream, sink, "FITS");
  if (shape.length === 0) throw cannotHold(sink, "FITS", "an array with no axes", ".ra or .npy");
  if (shape.includes(0)) throw cannotHold(sink, "FITS", "an empty array", ".ra or .npy");
  const axes = Object.fromEntries(shape.toReversed().map((length, axis) => [`NAXIS${axis + 1}`, length]));
  const layout = { BITPIX: bitpixFor(dtype, sink), NAXIS: shape.length, ...axes };
  const given = asMap(metadata?.fits);
  const tags = trueTags(stream.header, given);
  const dropped = Object.keys(given).filter((key) => !(key in tags) && key !== "shape");
  const primary = asMap(tags.primary);
  if (hasEntries(primary))
    await sink.append(encodeHeader({ SIMPLE: true, BITPIX: 8, NAXIS: 0, EXTEND: true }, primary, dropped));
  const structure = hasEntries(primary)
    ? { XTENSION: "IMAGE", ...layout, PCOUNT: 0, GCOUNT: 1 }
    : { SIMPLE: true, ...layout };
  await sink.append(encodeHeader(structure, tags, dropped));
  warnOfLosses(stream, sink, { ownKey: "fits", dropped }, options);
  if (dtype === "bool") options.onWarning?.(`${sink.name}: FITS has no booleans, so they are written as uint8`);
  for await (const block of checkedBlocks(stream, options)) {
    const stored = new Uint8Array(block);
    if (offsetOf(dtype) !== 0n) flipSigns(stored, itemSizeOf(dtype));
    swapByteOrder(stored, itemSizeOf(dtype));
    await sink.append(stored);
  }
  await sink.append(new Uint8Array(paddingAfter(byteLengthOf(stream.header))));
}
