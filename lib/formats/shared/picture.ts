// An image's metadata notes the shape and dtype that it describes, so that an export can tell what is still true.
import { asMap, mergeMetadata, type Metadata, type MetadataValue } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Range, ResolvedSelection } from "../../array/selecting/selection.js";
import { sameShape, type Shape } from "../../array/shape.js";

export interface PictureTags {
  tags: Metadata;
  /** The array has the dtype it came with, so palettes and bit depths hold. */
  sameType: boolean;
  /** The array has the layout it came with. */
  sameShape: boolean;
  /** It has that layout, or is made of such pictures or of their whole pages, so resolution and position hold. */
  samePixels: boolean;
}

/** `value` if it is a list of integers from 0 to `max`. */
export function asIntegers(value: MetadataValue | undefined, max = Number.MAX_SAFE_INTEGER): number[] | undefined {
  const fits = (item: MetadataValue): boolean =>
    Number.isInteger(item) && (item as number) >= 0 && (item as number) <= max;
  return Array.isArray(value) && value.every(fits) ? (value as number[]) : undefined;
}

/** `value` if it is a list of red, green and blue triples. */
export function asPalette(value: MetadataValue | undefined, max: number): number[][] | undefined {
  const isPalette =
    Array.isArray(value) && value.length > 0 && value.every((colour) => asIntegers(colour, max)?.length === 3);
  return isPalette ? (value as number[][]) : undefined;
}

export function pictureTags({ dtype, shape, metadata }: ArrayHeader, key: string): PictureTags {
  const tags = asMap(metadata?.[key]);
  const described = asIntegers(tags.shape);
  const part = described ?? asIntegers(tags.pageShape);
  return {
    tags,
    sameType: tags.dtype === dtype,
    sameShape: described !== undefined && sameShape(described, shape),
    samePixels: part !== undefined && sameShape(part, shape.slice(-part.length)),
  };
}

/** Tags that do not say which shape they describe are someone's own, and are taken at their word. */
export function describes(tags: Metadata, shape: Shape): boolean {
  return !("shape" in tags) || sameShape(asIntegers(tags.shape) ?? [], shape);
}

/** What is taken of each axis, if those that are left are still the last ones, in order. */
export function rangesOf({ picks, origin }: ResolvedSelection): Range[] | undefined {
  const ranges = origin.map((start, axis) => ({ axis, start, step: 1, length: 1 }));
  for (const [at, pick] of picks.entries()) {
    if (!("axis" in pick) || pick.axis !== origin.length - picks.length + at) return undefined;
    ranges[pick.axis] = pick;
  }
  return ranges;
}

/** Whether the array ends in axes of the shape `part`, and the selection ends in all of them, in order. */
export function keepsWhole(part: Shape, shape: Shape, selection?: ResolvedSelection): boolean {
  if (!selection) return false;
  const first = shape.length - part.length;
  const picks = selection.picks.slice(-part.length);
  const isInOrder = picks.every((pick, at) => "axis" in pick && pick.axis === first + at && pick.step === 1);
  return isInOrder && [shape, selection.shape].every((each) => sameShape(each.slice(-part.length), part));
}

/** Forgets the shape unless the picture stays whole, since a flip or a square's transposition does not show in it. */
export function selectPicture(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  const described = asIntegers(tags.shape);
  if (described ? keepsWhole(described, shape, selection) : !("shape" in tags || "pageShape" in tags)) return tags;
  const rest = mergeMetadata(tags);
  delete rest.shape;
  delete rest.pageShape;
  return rest;
}
