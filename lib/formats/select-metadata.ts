// What stays true of a picture's tags and a stack's frame names once part of the array is selected.
import { mergeMetadata, type Metadata } from "../array/metadata.js";
import type { ArrayHeader } from "../array/ndarray.js";
import type { ResolvedSelection } from "../array/selection.js";
import { sameShape, type Shape } from "../array/shape.js";
import { asMap } from "./shared/export.js";
import { asIntegers, forgetPictureShape, PICTURE_KEYS } from "./shared/picture.js";

/** The names of a stack's frames, if it has one for each. */
export function frameNamesOf({ shape, metadata }: ArrayHeader): string[] | undefined {
  const names = metadata?.frames;
  const hasNames = Array.isArray(names) && names.length === shape[0] && names.every((name) => typeof name === "string");
  return hasNames ? names : undefined;
}

/** Undefined where a lone index takes the axis away. */
function positionsOnFirstAxis({ picks }: ResolvedSelection): number[] | undefined {
  for (const pick of picks) {
    if ("axes" in pick && pick.axes[0] === 0) return [...pick.coordinates[0]];
    if ("axis" in pick && pick.axis === 0)
      return Array.from({ length: pick.length }, (_, at) => pick.start + at * pick.step);
  }
  return undefined;
}

/** A frame's own metadata, with the tags that all frames share. */
function metadataOfFrame(stack: Metadata, own: Metadata): Metadata {
  const metadata = mergeMetadata(stack);
  delete metadata.frames;
  delete metadata.frameMetadata;
  const shared = PICTURE_KEYS.filter((key) => key in stack);
  const tags = shared.map((key) => [key, mergeMetadata(asMap(stack[key]), asMap(own[key]))]);
  return mergeMetadata(metadata, own, Object.fromEntries(tags));
}

function selectFrames(header: ArrayHeader, metadata: Metadata, selection: ResolvedSelection): Metadata {
  const names = frameNamesOf(header);
  if (!names) return metadata;
  const own = Array.isArray(metadata.frameMetadata) ? metadata.frameMetadata : undefined;
  const positions = positionsOnFirstAxis(selection);
  if (!positions) return metadataOfFrame(metadata, asMap(own?.[selection.origin[0]]));
  return mergeMetadata(metadata, {
    frames: positions.map((position) => names[position]),
    ...(own && { frameMetadata: positions.map((position) => own[position] ?? {}) }),
  });
}

/** Whether the array ends in axes of the shape `part`, and the result ends in all of them, in order. */
function keepsWhole(part: Shape, shape: Shape, selection: ResolvedSelection): boolean {
  const first = shape.length - part.length;
  const picks = selection.picks.slice(-part.length);
  const isInOrder = picks.every((pick, at) => "axis" in pick && pick.axis === first + at && pick.step === 1);
  return isInOrder && [shape, selection.shape].every((each) => sameShape(each.slice(-part.length), part));
}

function selectPictures(metadata: Metadata, shape: Shape, selection: ResolvedSelection): Metadata | undefined {
  const isWhole = (part: Shape | undefined): boolean => part !== undefined && keepsWhole(part, shape, selection);
  const described = PICTURE_KEYS.filter((key) => key in metadata).map((key) => asIntegers(asMap(metadata[key]).shape));
  if (described.every(isWhole)) return metadata;
  const tiff = asMap(metadata.tiff);
  const stack = asIntegers(tiff.shape ?? tiff.pageShape);
  const pageShape = stack?.slice(tiff.samples === 1 && stack.at(-1) !== 1 ? -2 : -3);
  const rest = forgetPictureShape(metadata);
  if (!pageShape || !isWhole(pageShape)) return rest;
  return mergeMetadata(rest, { tiff: mergeMetadata(asMap(rest?.tiff), { pageShape }) });
}

export function selectMetadata(header: ArrayHeader, selection: ResolvedSelection): Metadata | undefined {
  const { metadata, shape } = header;
  return metadata && selectPictures(selectFrames(header, metadata, selection), shape, selection);
}
