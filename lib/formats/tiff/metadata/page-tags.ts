// Which of the tags under `tiff` belong to which page.
import { countLeading } from "../../../array/lists.js";
import { asMap, type Metadata } from "../../../array/metadata.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import { asIntegers, type PictureTags } from "../../shared/picture.js";
import { isRepeatedByDefault } from "./kept-tags.js";

/** Entries that are no tags. */
export const LAYOUT_KEYS =
  "shape pageShape dtype axes bits samples samplesFirst reordered allPages pages pagesWith latin1 notKept".split(" ");

export interface TagsOfPage {
  tags: Metadata;
  /** Those that are the page's own, and not repeated from the first. */
  own: Metadata;
  /** Those whose text was stored as Latin-1. */
  latin1: string[];
}

/** Whether `page` lies in one of the stretches, which are given by their starts and ends in rising order. */
function isWithin(bounds: number[], page: number): boolean {
  return countLeading(bounds, (bound) => bound <= page) % 2 === 1;
}

/** The keys in which a file's pages differ. A tag that only the first page has describes the whole file. */
function varyingKeys({ pages, pagesWith }: Metadata): string[] {
  const onSome = Object.entries(asMap(pagesWith)).filter(
    ([key, bounds]) => isRepeatedByDefault(key) && `${asIntegers(bounds)}` !== "0,1",
  );
  return [...Object.values(asMap(pages)).flatMap((page) => Object.keys(asMap(page))), ...onSome.map(([key]) => key)];
}

export class PageTags {
  /** The entries that are true of no known page. */
  readonly dropped: string[] = [];
  readonly #first: Metadata;
  readonly #pages: Metadata;
  readonly #bounds = new Map<string, number[]>();

  constructor({ metadata }: ArrayHeader, { tags, sameShape }: PictureTags) {
    this.#pages = sameShape ? asMap(tags.pages) : {};
    for (const [key, value] of Object.entries(asMap(tags.pagesWith))) {
      const bounds = asIntegers(value);
      if (bounds && (sameShape || `${bounds}` === "0,1")) this.#bounds.set(key, bounds);
    }
    // After a slice, or in a stack of files, the first page's tag need not be true of any other where pages differed.
    const frames = Array.isArray(metadata?.frameMetadata) ? metadata.frameMetadata : [];
    const varying = new Set(
      sameShape ? [] : [tags, ...frames.map((frame) => asMap(asMap(frame).tiff))].flatMap(varyingKeys),
    );
    const isUntrue = (key: string): boolean => varying.has(key) && !LAYOUT_KEYS.includes(key);
    if (!sameShape && tags.pages !== undefined) this.dropped.push("pages");
    this.dropped.push(...Object.keys(tags).filter(isUntrue));
    this.#first = Object.fromEntries(Object.entries(tags).filter(([key]) => !isUntrue(key)));
  }

  of(page: number): TagsOfPage {
    const own = page === 0 ? this.#first : asMap(this.#pages[page]);
    const repeated = Object.entries(this.#first).filter(([key]) => {
      const bounds = this.#bounds.get(key);
      return bounds ? isWithin(bounds, page) : isRepeatedByDefault(key);
    });
    const tags = { ...Object.fromEntries(repeated), ...own };
    const latin1 = Object.keys(tags).filter((key) => {
      const keys = (Object.hasOwn(own, key) ? own : this.#first).latin1;
      return Array.isArray(keys) && keys.includes(key);
    });
    return { tags, own, latin1 };
  }
}
