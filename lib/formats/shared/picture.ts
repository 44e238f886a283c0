// The metadata of PNG and TIFF files notes the shape and dtype that it describes, so that an export can tell what is still true.
import { mergeMetadata, type Metadata, type MetadataValue } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { sameShape } from "../../array/shape.js";
import { asMap } from "./export.js";

export const PICTURE_KEYS = ["png", "tiff"] as const;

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

export function pictureTags({ dtype, shape, metadata }: ArrayHeader, key: (typeof PICTURE_KEYS)[number]): PictureTags {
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

/** For an array whose elements were moved. A flip or a square's transposition does not show in its shape. */
export function forgetPictureShape(metadata: Metadata | undefined): Metadata | undefined {
  const keys = PICTURE_KEYS.filter((key) => ["shape", "pageShape"].some((tag) => tag in asMap(metadata?.[key])));
  if (keys.length === 0) return metadata;
  const copy = mergeMetadata(metadata);
  for (const key of keys) {
    const tags = (copy[key] = mergeMetadata(asMap(copy[key])));
    delete tags.shape;
    delete tags.pageShape;
  }
  return copy;
}
