// The descriptive tags that are kept as metadata under `tiff`.
import { TAG, TYPE } from "../tags.js";

/** A rational is kept as its numerator and denominator, and bytes as base64. */
export type TagForm = "text" | "short" | "shorts" | "rational" | "rationals" | "doubles" | "bytes" | "numbers";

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
  [TAG.geoKeys, "geoKeyDirectory", "shorts", "pixels"],
  [34736, "geoDoubleParams", "doubles", "pixels"],
  [34737, "geoAsciiParams", "text", "pixels"],
  [TAG.gdalMetadata, "gdalMetadata", "text", "array"],
  [TAG.noData, "gdalNoData", "text", "colors"],
  [50844, "rpcCoefficients", "doubles", "pixels"],
];

export const KEPT_TAGS: readonly KeptTag[] = ROWS.map(([tag, key, form, scope]) => ({ tag, key, form, scope }));

/** The types that hold no offsets. A private tag of one is kept as `{ name: numbers }`. */
export const PRIVATE_NUMBERS = [
  { name: "int8", type: TYPE.signedByte, container: Int8Array },
  { name: "uint16", type: TYPE.short, container: Uint16Array },
  { name: "int16", type: TYPE.signedShort, container: Int16Array },
  { name: "int32", type: TYPE.signedLong, container: Int32Array },
  { name: "float32", type: TYPE.float, container: Float32Array },
  { name: "float64", type: TYPE.double, container: Float64Array },
  { name: "rational", type: TYPE.rational, container: Uint32Array },
  { name: "signedRational", type: TYPE.signedRational, container: Int32Array },
];

/** MetaMorph's tags have other lengths than they claim, and the rest say how the values were stored. */
const NOT_PRIVATE = new Set([
  33628,
  33630,
  33631,
  32995,
  32996,
  32998,
  ...Object.values(TAG),
  ...ROWS.map(([tag]) => tag),
]);

/** Instruments write their settings in private tags. Text and plain numbers can be carried over. */
export function privateTag(tag: number, form: "text" | "numbers"): KeptTag | undefined {
  const isFree = tag >= 2 ** 15 && tag < 2 ** 16 && !NOT_PRIVATE.has(tag);
  return isFree ? { tag, key: `tag${tag}`, form, scope: "array" } : undefined;
}

const BY_KEY = new Map(KEPT_TAGS.map((kept) => [kept.key, kept]));

export function keptTagOf(key: string, value?: unknown): KeptTag | undefined {
  return (
    BY_KEY.get(key) ??
    privateTag(Number(/^tag([1-9]\d*)$/.exec(key)?.[1]), typeof value === "string" ? "text" : "numbers")
  );
}

/** The first and second description of a page: tifffile puts the user's text in one and the shape in the other. */
export const DESCRIPTION_KEYS = ["description", "secondDescription"] as const;

/** Whether later pages have the first one's tag, unless `pagesWith` lists them. Those about the whole file they have not. */
export function isRepeatedByDefault(key: string): boolean {
  return ![...DESCRIPTION_KEYS, "imageJ"].includes(key) && keptTagOf(key)?.scope !== "array";
}
