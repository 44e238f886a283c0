// What the tags under `tiff` say of a part of the array, and of how to show it.
import { mergeMetadata, type Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import type { Shape } from "../../array/shape.js";
import type { Display } from "../format.js";
import { asIntegers, asPalette, keepsWhole, pictureTags, selectPicture } from "../shared/picture.js";

/** The last axes of the array that the tags describe, which are those of one page. */
export function pageShapeIn(tags: Metadata): number[] | undefined {
  const stack = asIntegers(tags.shape ?? tags.pageShape);
  return stack?.slice(tags.samples === 1 && stack.at(-1) !== 1 ? -2 : -3);
}

/** Whole pages keep their resolution and position, so their shape is noted in place of the stack's. */
export function selectTiffTags(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  const rest = selectPicture(tags, shape, selection);
  const pageShape = pageShapeIn(tags);
  return rest !== tags && pageShape && keepsWhole(pageShape, shape, selection)
    ? mergeMetadata(rest, { pageShape })
    : rest;
}

export function displayTiff(header: ArrayHeader): Display {
  const { tags, sameType, samePixels } = pictureTags(header, "tiff");
  const { photometric, gdalNoData, samples } = tags;
  // On deeper samples, a colour map is a display table that spans the type's whole range.
  const map = sameType && photometric === "palette" && header.dtype === "uint8" && asPalette(tags.palette, 65535);
  return {
    // Some programs write 8-bit levels in TIFF's 16-bit colour map.
    ...(map && { palette: asPalette(map, 255) ?? map.map((color) => color.map((level) => level / 257)) }),
    isInverted: photometric === "white-is-zero" || photometric === "separated",
    ...(typeof gdalNoData === "string" && { noData: Number(gdalNoData) }),
    ...(samePixels && typeof samples === "number" && { samples: tags.samplesFirst ? 1 : samples }),
  };
}
