// From the metadata under `tiff` to tags. Only what is still true, and of the right type, is written.
import { bytesOf } from "../../array/bytes.js";
import { asMap, type Metadata, type MetadataValue } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { sameShape } from "../../array/shape.js";
import { asIntegers, asPalette, type PictureTags } from "../shared/picture.js";
import { fromBase64 } from "../../array/text.js";
import { arrange, describeShape, isStructured, plainArrangement } from "./description.js";
import { encodeImageJ } from "./imagej.js";
import { DESCRIPTION_KEYS, KEPT_TAGS, type KeptTag, privateTextTag, type TagScope } from "./kept-tags.js";
import { PHOTOMETRIC, TAG, TYPE } from "./tags.js";
import { type Field, longs, shorts, text } from "./write-directory.js";
import type { PagePlan } from "./write-plan.js";

const MAX_SHORT = 2 ** 16 - 1;
const MAX_LONG = 2 ** 32 - 1;
const UNASSOCIATED_ALPHA = 2;
/** The samples that each photometric meaning needs. Any more are extra. */
const COLOR_SAMPLES: Record<string, number | undefined> = {
  "white-is-zero": 1,
  "black-is-zero": 1,
  palette: 1,
  mask: 1,
  rgb: 3,
  ycbcr: 3,
  cielab: 3,
  icclab: 3,
  itulab: 3,
  separated: 4,
};
/** Entries that are not tags of their own, or that need no word when they are left out. */
const LAYOUT_KEYS = ["shape", "pageShape", "dtype", "axes", "bits", "samples", "samplesFirst", "pages"];

function encodeValue({ tag, form }: KeptTag, value: MetadataValue): Field | undefined {
  if (form === "text") return typeof value === "string" ? text(tag, value) : undefined;
  if (form === "bytes") {
    const bytes = fromBase64(value);
    return bytes?.length ? { tag, type: tag === 700 ? TYPE.byte : TYPE.undefined, bytes } : undefined;
  }
  if (form === "rational" && typeof value === "number" && value >= 0) {
    const scale = 2 ** Math.max(0, Math.min(31, 30 - Math.floor(Math.log2(value))));
    return encodeValue({ tag, form } as KeptTag, [Math.round(value * scale), scale]);
  }
  const list = form === "short" ? [value] : value;
  if (!Array.isArray(list) || list.length === 0) return undefined;
  if (form === "doubles") {
    return list.every((item) => typeof item === "number")
      ? { tag, type: TYPE.double, bytes: bytesOf(Float64Array.from(list)) }
      : undefined;
  }
  const integers = asIntegers(list, form.startsWith("short") ? MAX_SHORT : MAX_LONG);
  if (form.startsWith("short")) return integers && shorts(tag, integers);
  const isPairs = form === "rational" ? list.length === 2 : list.length % 2 === 0;
  return integers && isPairs ? { ...longs(tag, integers), type: TYPE.rational } : undefined;
}

export class TagWriter {
  /** The entries that could not be written. */
  readonly dropped = new Set<string>();
  readonly #header: ArrayHeader;
  readonly #plan: PagePlan;
  readonly #tags: Metadata;
  readonly #pages: Metadata;
  readonly #holds: Record<TagScope, boolean>;

  constructor(
    header: ArrayHeader,
    { tags, sameShape: isSameShape, samePixels, sameType }: PictureTags,
    plan: PagePlan,
  ) {
    [this.#header, this.#plan, this.#tags] = [header, plan, tags];
    this.#holds = { always: true, pixels: samePixels, colors: plan.sameColors, array: isSameShape && sameType };
    this.#pages = isSameShape ? asMap(tags.pages) : {};
    if (tags.pages === undefined || isSameShape) return;
    // Where the pages differed, the first one's tag need not be true of those that are left.
    const varying = new Set(Object.values(asMap(tags.pages)).flatMap((page) => Object.keys(asMap(page))));
    for (const key of ["pages", ...Object.keys(tags).filter((each) => varying.has(each))]) this.dropped.add(key);
    this.#tags = Object.fromEntries(Object.entries(tags).filter(([key]) => !varying.has(key)));
  }

  /** A later page repeats the first one's tags, but not those about the whole file. */
  fieldsOf(page: number): Field[] {
    const own = page === 0 ? this.#tags : asMap(this.#pages[page]);
    const tags = { ...this.#tags, ...own };
    const written = new Set(LAYOUT_KEYS);
    const fields = [...this.#colorFields(tags, written), ...this.#descriptionFields(own, page, written)];
    for (const key of Object.keys(tags)) {
      const kept =
        KEPT_TAGS.find((known) => known.key === key) ?? privateTextTag(Number(/^tag([1-9]\d*)$/.exec(key)?.[1]));
      if (!kept || !this.#holds[kept.scope] || (kept.scope === "array" && !Object.hasOwn(own, key))) continue;
      const field = encodeValue(kept, tags[key]);
      if (field) fields.push(field);
      if (field) written.add(key);
    }
    for (const key of Object.keys(own)) if (!written.has(key)) this.dropped.add(key);
    return fields;
  }

  #colorFields(tags: Metadata, written: Set<string>): Field[] {
    const { samples, bits, sameColors } = this.#plan;
    const palette = sameColors ? asPalette(tags.palette, MAX_SHORT) : undefined;
    const hasPalette = palette?.length === 2 ** bits;
    const claimed =
      typeof tags.photometric === "string" && Object.hasOwn(COLOR_SAMPLES, tags.photometric) ? tags.photometric : "";
    // Which way is white does not depend on the dtype.
    const mayHold = sameColors || (claimed.endsWith("-is-zero") && this.#tags.samples === samples);
    const holds = mayHold && (COLOR_SAMPLES[claimed] ?? Infinity) <= samples && (claimed !== "palette" || hasPalette);
    const isColor = (samples === 3 || samples === 4) && this.#plan.sampleFormat !== 6;
    const meaning = holds ? claimed : isColor ? "rgb" : "black-is-zero";
    if (meaning === claimed) written.add("photometric");
    const fields = [
      shorts(TAG.photometric, [Number(Object.keys(PHOTOMETRIC).find((code) => PHOTOMETRIC[Number(code)] === meaning))]),
    ];
    if (meaning === "ycbcr") fields.push(shorts(TAG.subsampling, [1, 1]));
    if (hasPalette) {
      fields.push(
        shorts(
          TAG.colorMap,
          [0, 1, 2].flatMap((part) => palette.map((color) => color[part])),
        ),
      );
      written.add("palette");
    }
    const extraCount = samples - (COLOR_SAMPLES[meaning] as number);
    const extra = meaning === claimed ? asIntegers(tags.extraSamples, UNASSOCIATED_ALPHA) : undefined;
    if (extra?.length === extraCount) written.add("extraSamples");
    const usual = new Array<number>(extraCount).fill(!holds && extraCount === 1 ? UNASSOCIATED_ALPHA : 0);
    if (extraCount > 0) fields.push(shorts(TAG.extraSamples, extra?.length === extraCount ? extra : usual));
    return fields;
  }

  #givesShape(description: string): boolean {
    const arrangement = arrange(description, this.#plan, this.#plan.isPlanar);
    return arrangement !== undefined && sameShape(arrangement.shape, this.#header.shape);
  }

  #descriptionFields(own: Metadata, page: number, written: Set<string>): Field[] {
    const descriptions: string[] = [];
    for (const key of DESCRIPTION_KEYS) {
      const description = own[key];
      if (typeof description !== "string") continue;
      if (isStructured(description) && !(this.#holds.array && (page > 0 || this.#givesShape(description)))) continue;
      descriptions.push(description);
      written.add(key);
    }
    if (page > 0) return descriptions.map((description) => text(TAG.description, description));
    const { shape } = this.#header;
    const isPlain = sameShape(plainArrangement(this.#plan, this.#plan.pageCount).shape, shape) && !this.#plan.isPlanar;
    if (!isPlain && !descriptions.some(isStructured)) descriptions.push(describeShape(shape));
    const fields = descriptions.map((description) => text(TAG.description, description));
    const imageJ = this.#holds.array ? encodeImageJ(own.imageJ) : undefined;
    if (!imageJ) return fields;
    written.add("imageJ");
    return [
      ...fields,
      longs(TAG.imageJByteCounts, imageJ.byteCounts),
      { tag: TAG.imageJData, type: TYPE.byte, bytes: imageJ.data },
    ];
  }
}
