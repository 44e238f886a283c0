// How an array is cut into pages for writing.
import { itemSizeOf } from "../../array/dtype.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { elementCount } from "../../array/shape.js";
import { asIntegers, type PictureTags } from "../shared/picture.js";
import type { PageFormat } from "./pages/page.js";
import { sampleFormatOf } from "./sample-types.js";

export interface PagePlan extends PageFormat {
  pageCount: number;
  /** The samples' axis comes before the rows, so each sample is stored as a plane. */
  isPlanar: boolean;
  /** The samples of a pixel are those it came with, so the tags about colour hold. */
  sameColors: boolean;
}

const MAX_SAMPLES = 2 ** 16 - 1;
const MAX_GUESSED_SAMPLES = 4;

/** The samples in a pixel: as the picture came, or else a short last axis. */
function findSamples(
  { shape }: ArrayHeader,
  { tags, samePixels }: PictureTags,
): { samples: number; isPlanar: boolean } {
  const [known] = asIntegers([tags.samples], MAX_SAMPLES) ?? [];
  if (shape.length < 3 || (samePixels && known === 1)) return { samples: 1, isPlanar: false };
  if (samePixels && tags.samplesFirst === true && shape.at(-3) === known) return { samples: known, isPlanar: true };
  const last = shape[shape.length - 1];
  return { samples: last <= MAX_GUESSED_SAMPLES || last === known ? last : 1, isPlanar: false };
}

/** Depths under 8 bits go back as they came, and so does any that a palette depends on. Few programs read the others. */
function chooseBits({ dtype }: ArrayHeader, { tags }: PictureTags, sameColors: boolean, samples: number): number {
  const full = 8 * itemSizeOf(dtype);
  if (dtype === "bool") return samples === 1 ? 1 : full;
  const [bits] = asIntegers([tags.bits], full) ?? [];
  const canPack = dtype === "uint8" || (dtype === "uint16" && tags.photometric === "palette");
  return sameColors && canPack && bits > full - 8 ? bits : full;
}

export function planPages(header: ArrayHeader, picture: PictureTags): PagePlan {
  const { tags, sameType } = picture;
  const { samples, isPlanar } = findSamples(header, picture);
  // A last axis of length 1 is taken for a lone sample, unless the tags show that it is the pages' width.
  const endsInWidth =
    samples === 1 &&
    ((tags.pages ?? tags.pagesWith) !== undefined || (typeof tags.axes === "string" && tags.axes.endsWith("X")));
  const endsInSamples = header.shape.length > 2 && !isPlanar && !endsInWidth && header.shape.at(-1) === samples;
  const [height, width] = [1, 1, ...header.shape].slice(endsInSamples ? -3 : -2);
  const sameColors = sameType && tags.samples === samples && (tags.samplesFirst === true) === isPlanar;
  return {
    height,
    width,
    samples,
    bits: chooseBits(header, picture, sameColors, samples),
    sampleFormat: sampleFormatOf(header.dtype),
    pageCount: elementCount(header.shape) / (height * width * samples),
    isPlanar,
    sameColors,
  };
}
