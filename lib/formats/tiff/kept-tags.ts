// The descriptive tags that are kept as metadata under `tiff`.
import { TAG } from "./tags.js";

/** A rational is kept as its numerator and denominator, and bytes as base64. */
export type TagForm = "text" | "short" | "shorts" | "rational" | "rationals" | "doubles" | "bytes";

/** What must be unchanged for a tag to stay true: nothing, the pixels' places, their type and channels, or all of it. */
export type TagScope = "always" | "pixels" | "colors" | "array";

export interface KeptTag {
  tag: number;
  key: string;
  form: TagForm;
  scope: TagScope;
}

const ROWS: [number, string, TagForm, TagScope][] = [
  [269, "documentName", "text", "always"],
  [271, "make", "text", "always"],
  [272, "model", "text", "always"],
  [274, "orientation", "short", "pixels"],
  [280, "minSampleValue", "shorts", "colors"],
  [281, "maxSampleValue", "shorts", "colors"],
  [282, "xResolution", "rational", "pixels"],
  [283, "yResolution", "rational", "pixels"],
  [285, "pageName", "text", "pixels"],
  [286, "xPosition", "rational", "pixels"],
  [287, "yPosition", "rational", "pixels"],
  [296, "resolutionUnit", "short", "pixels"],
  [305, "software", "text", "always"],
  [306, "dateTime", "text", "always"],
  [315, "artist", "text", "always"],
  [316, "hostComputer", "text", "always"],
  [318, "whitePoint", "rationals", "colors"],
  [319, "primaryChromaticities", "rationals", "colors"],
  [332, "inkSet", "short", "colors"],
  [333, "inkNames", "text", "colors"],
  [529, "yCbCrCoefficients", "rationals", "colors"],
  [532, "referenceBlackWhite", "rationals", "colors"],
  [700, "xmp", "bytes", "array"],
  [33432, "copyright", "text", "always"],
  [33550, "modelPixelScale", "doubles", "pixels"],
  [33922, "modelTiepoint", "doubles", "pixels"],
  [34264, "modelTransformation", "doubles", "pixels"],
  [34675, "iccProfile", "bytes", "colors"],
  [34735, "geoKeyDirectory", "shorts", "pixels"],
  [34736, "geoDoubleParams", "doubles", "pixels"],
  [34737, "geoAsciiParams", "text", "pixels"],
  [42112, "gdalMetadata", "text", "array"],
  [TAG.noData, "gdalNoData", "text", "colors"],
  [50844, "rpcCoefficients", "doubles", "pixels"],
];

export const KEPT_TAGS: readonly KeptTag[] = ROWS.map(([tag, key, form, scope]) => ({ tag, key, form, scope }));

/** Instruments write their settings as text in private tags. Text holds no offsets, so it can be carried over. */
export function privateTextTag(tag: number): KeptTag | undefined {
  const isFree = Number.isInteger(tag) && tag >= 2 ** 15 && tag < 2 ** 16;
  const isKnown = KEPT_TAGS.some((kept) => kept.tag === tag) || Object.values<number>(TAG).includes(tag);
  return isFree && !isKnown ? { tag, key: `tag${tag}`, form: "text", scope: "array" } : undefined;
}

/** The first and second description of a page: tifffile puts the user's text in one and the shape in the other. */
export const DESCRIPTION_KEYS = ["description", "secondDescription"] as const;
