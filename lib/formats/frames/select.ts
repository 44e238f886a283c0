// What stays true of a stack's frame names and their metadata once part of the array is selected.
import { asMap, mergeMetadata, type Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { ResolvedSelection } from "../../array/selection.js";
import type { Format } from "../format.js";
import { tagKeysOf } from "../tags.js";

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
function metadataOfFrame(stack: Metadata, own: Metadata, formats: readonly Format[]): Metadata {
  const metadata = mergeMetadata(stack);
  delete metadata.frames;
  delete metadata.frameMetadata;
  const shared = tagKeysOf(formats).filter((key) => key in stack);
  const tags = shared.map((key) => [key, mergeMetadata(asMap(stack[key]), asMap(own[key]))]);
  return mergeMetadata(metadata, own, Object.fromEntries(tags));
}

export function selectFrames(
  header: ArrayHeader,
  selection: ResolvedSelection,
  formats: readonly Format[],
): Metadata | undefined {
  const [{ metadata }, names] = [header, frameNamesOf(header)];
  if (!metadata || !names) return metadata;
  const own = Array.isArray(metadata.frameMetadata) ? metadata.frameMetadata : undefined;
  const positions = positionsOnFirstAxis(selection);
  if (!positions) return metadataOfFrame(metadata, asMap(own?.[selection.origin[0]]), formats);
  return mergeMetadata(metadata, {
    frames: positions.map((position) => names[position]),
    ...(own && { frameMetadata: positions.map((position) => own[position] ?? {}) }),
  });
}
