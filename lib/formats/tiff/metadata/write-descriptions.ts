// The descriptions that an export carries. One that lays out the pages is written only while it is true of them.
import { asMap, type Metadata } from "../../../array/metadata.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import { sameShape } from "../../../array/shape.js";
import { asIntegers, type PictureTags } from "../../shared/picture.js";
import { arrange, arrangeAll, describeShape, isStructured, plainArrangement } from "../pages/description.js";
import { isOme, joinFileSet } from "../pages/ome.js";
import type { PagePlan } from "../write-plan.js";
import { DESCRIPTION_KEYS } from "./kept-tags.js";

export interface Descriptions {
  /** Those of the first page that are true no longer. */
  untrue: string[];
  /** The first page gets these too. */
  added: string[];
  /** The page at each place of the array, where a description asks for another order than the array's. */
  order?: number[];
}

const textsOf = (tags: Metadata): string[] =>
  DESCRIPTION_KEYS.map((key) => tags[key]).filter((text) => typeof text === "string");

/** The OME-XML for a stack of files that it described as a set. */
function joinedOme(
  { shape, metadata }: ArrayHeader,
  { tags, sameType }: PictureTags,
  { pageCount }: PagePlan,
): string | undefined {
  const { frames, frameMetadata } = metadata ?? {};
  const first = { ...tags, ...asMap(asMap(Array.isArray(frameMetadata) ? frameMetadata[0] : undefined).tiff) };
  const holdsWholeFiles =
    sameType && tags.allPages === true && !first.reordered && sameShape(asIntegers(tags.shape) ?? [], shape.slice(1));
  if (!holdsWholeFiles || !Array.isArray(frames) || frames.length !== shape[0]) return undefined;
  const text = textsOf(first).find(isOme);
  return text && joinFileSet(text, frames.map(String), pageCount / frames.length);
}

/** `first` is the first page's tags. */
export function planDescriptions(
  header: ArrayHeader,
  picture: PictureTags,
  plan: PagePlan,
  first: Metadata,
): Descriptions {
  const { tags } = picture;
  const isUnchanged = picture.sameShape && picture.sameType;
  let order: number[] | undefined;
  const untrue = textsOf(first).filter((text) => {
    if (!isStructured(text)) return false;
    const arrangement = isUnchanged ? arrange(text, plan, plan.pageCount) : undefined;
    const givesShape = arrangement !== undefined && sameShape(arrangement.shape, header.shape);
    // The flag tells an array that is in the XML's order from one that is in its file's.
    if (givesShape && arrangement.order && tags.reordered === true) order = arrangement.order;
    else if (!givesShape || arrangement.order) return !(isUnchanged && tags.allPages === true && isOme(text));
    return false;
  });
  const joined = joinedOme(header, picture, plan);
  const added = joined ? [joined] : [];
  const written = [...added, ...textsOf(first).filter((text) => !untrue.includes(text))];
  const seen = arrangeAll(written, plan, plan.pageCount).find(({ pageCount }) => pageCount === plan.pageCount);
  const isRead = seen
    ? sameShape(seen.shape, header.shape) && Boolean(seen.order) === Boolean(order)
    : sameShape(plainArrangement(plan, plan.pageCount).shape, header.shape) && !plan.isPlanar;
  if (!isRead) added.push(describeShape(header.shape, seen !== undefined));
  return { untrue, added, order };
}
