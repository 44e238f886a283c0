// From the metadata under `tiff` to tags. Only what is still true, and of the right type, is written.
import { bytesOf } from "../../../array/bytes.js";
import { asMap, type Metadata, type MetadataValue } from "../../../array/metadata.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import { asIntegers, asPalette, type PictureTags } from "../../shared/picture.js";
import { fromBase64 } from "../../../array/text.js";
import { isStructured } from "../pages/description.js";
import { isOme } from "../pages/ome.js";
import { encodeImageJ } from "./imagej.js";
import { DESCRIPTION_KEYS, type KeptTag, keptTagOf, PRIVATE_NUMBERS, type TagScope } from "./kept-tags.js";
import { LAYOUT_KEYS, PageTags, type TagsOfPage } from "./page-tags.js";
import { type Descriptions, planDescriptions } from "./write-descriptions.js";
import { PHOTOMETRIC, sizeOfType, TAG, TYPE } from "../tags.js";
import { type Field, longs, shorts, text } from "../write-directory.js";
import type { PagePlan } from "../write-plan.js";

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

function encodeNumbers(tag: number, value: MetadataValue): Field | undefined {
  for (const { name, type, container } of PRIVATE_NUMBERS) {
    const numbers = asMap(value)[name];
    if (!Array.isArray(numbers) || !numbers.every((item) => typeof item === "number")) continue;
    const stored = new container(numbers);
    const fits = stored.byteLength % sizeOfType(type) === 0 && numbers.every((item, at) => Object.is(item, stored[at]));
    return fits ? { tag, type, bytes: bytesOf(stored) } : undefined;
  }
  return undefined;
}

function encodeValue({ tag, form }: KeptTag, value: MetadataValue, isLatin1?: boolean): Field | undefined {
  if (form === "text") return typeof value === "string" ? text(tag, value, isLatin1) : undefined;
  if (form === "numbers") return encodeNumbers(tag, value);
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
  readonly dropped: Set<string>;
  readonly #plan: PagePlan;
  readonly #pages: PageTags;
  readonly #descriptions: Descriptions;
  readonly #holds: Record<TagScope, boolean>;

  constructor(header: ArrayHeader, picture: PictureTags, plan: PagePlan) {
    const { sameShape, samePixels, sameType } = picture;
    this.#plan = plan;
    this.#holds = { always: true, pixels: samePixels, colors: plan.sameColors, array: sameShape && sameType };
    this.#pages = new PageTags(header, picture);
    this.#descriptions = planDescriptions(header, picture, plan, this.#pages.of(0).tags);
    this.dropped = new Set(this.#pages.dropped);
  }

  /** The page at each place of the array, where the pages go in another order. */
  get order(): number[] | undefined {
    return this.#descriptions.order;
  }

  fieldsOf(page: number): Field[] {
    const ofPage = this.#pages.of(page);
    const { tags, own, latin1 } = ofPage;
    const written = new Set(LAYOUT_KEYS);
    const fields = [...this.#colorFields(tags, written), ...this.#descriptionFields(ofPage, page, written)];
    for (const [key, value] of Object.entries(tags)) {
      const kept = keptTagOf(key, value);
      const field = kept && this.#holds[kept.scope] && encodeValue(kept, value, latin1.includes(key));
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
    const mayHold = sameColors || (claimed.endsWith("-is-zero") && tags.samples === samples);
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

  #descriptionFields({ tags, latin1 }: TagsOfPage, page: number, written: Set<string>): Field[] {
    const { untrue, added } = this.#descriptions;
    const fields: Field[] = [];
    for (const key of DESCRIPTION_KEYS) {
      const description = tags[key];
      if (typeof description !== "string" || untrue.includes(description)) continue;
      if (page > 0 && !this.#holds.array && isStructured(description)) continue;
      fields.push(text(TAG.description, description, latin1.includes(key)));
      written.add(key);
    }
    if (page === 0) {
      // OME's readers look at the first description alone.
      for (const each of added) fields[isOme(each) ? "unshift" : "push"](text(TAG.description, each));
    }
    const imageJ = this.#holds.array ? encodeImageJ(tags.imageJ) : undefined;
    if (!imageJ) return fields;
    written.add("imageJ");
    return [
      ...fields,
      longs(TAG.imageJByteCounts, imageJ.byteCounts),
      { tag: TAG.imageJData, type: TYPE.byte, bytes: imageJ.data },
    ];
  }
}
