// What stays true of a stack's frame names and their metadata once part of the array is selected.
import { sum } from "../../array/lists.js";
import { asMap, mergeMetadata, type Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import type { Format } from "../format.js";
import { asIntegers } from "../shared/picture.js";
import { tagKeysOf } from "../tags.js";

/** The names of a stack's frames, and each one's length along the first axis where the files were joined along it. */
export function framesOf({ shape, metadata }: ArrayHeader): { names: string[]; lengths?: number[] } | undefined {
  const names = metadata?.frames;
  const lengths = asIntegers(metadata?.frameLengths);
  if (!Array.isArray(names) || !names.every((name) => typeof name === "string")) return undefined;
  if (names.length === shape[0]) return { names };
  const fits = lengths?.length === names.length && sum(lengths) === shape[0];
  return fits && !lengths.includes(0) ? { names, lengths } : undefined;
}

/** The metadata that is of the stack as a whole. */
export function withoutFrames(stack: Metadata | undefined): Metadata {
  const metadata = mergeMetadata(stack);
  delete metadata.frames;
  delete metadata.frameMetadata;
  delete metadata.frameLengths;
  delete metadata.frameFormat;
  return metadata;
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
export function metadataOfFrame(stack: Metadata, own: Metadata, formats: readonly Format[]): Metadata {
  const shared = tagKeysOf(formats).filter((key) => key in stack);
  const tags = shared.map((key) => [key, mergeMetadata(asMap(stack[key]), asMap(own[key]))]);
  return mergeMetadata(withoutFrames(stack), own, Object.fromEntries(tags));
}

export function selectFrames(
  header: ArrayHeader,
  selection: ResolvedSelection,
  formats: readonly Format[],
): Metadata | undefined {
  const { metadata } = header;
  const frames = framesOf(header);
  if (!metadata || !frames) return metadata;
  const { names, lengths } = frames;
  if (lengths) return withoutFrames(metadata);
  const own = Array.isArray(metadata.frameMetadata) ? metadata.frameMetadata : undefined;
  const positions = positionsOnFirstAxis(selection);
  if (!positions) return metadataOfFrame(metadata, asMap(own?.[selection.origin[0]]), formats);
  return mergeMetadata(metadata, {
    frames: positions.map((position) => names[position]),
    ...(own && { frameMetadata: positions.map((position) => own[position] ?? {}) }),
  });
}
