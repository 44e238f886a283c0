import { mergeMetadata, type Metadata } from "../../array/metadata.js";
import type { ResolvedSelection } from "../../array/selection.js";

function positionsOnFirstAxis({ picks, origin }: ResolvedSelection): number[] {
  for (const pick of picks) {
    if ("axes" in pick && pick.axes[0] === 0) return [...pick.coordinates[0]];
    if ("axis" in pick && pick.axis === 0)
      return Array.from({ length: pick.length }, (_, number) => pick.start + number * pick.step);
  }
  return [origin[0]];
}

/** Keeps the names and tags of the frames that a selection takes from a stack of `length`, in its order. */
export function selectFrameMetadata(
  metadata: Metadata | undefined,
  length: number,
  selection: ResolvedSelection,
): Metadata | undefined {
  const { frames, frameMetadata } = metadata ?? {};
  if (!Array.isArray(frames) || frames.length !== length || frames.some((name) => typeof name !== "string")) {
    return metadata;
  }
  const positions = positionsOnFirstAxis(selection);
  return mergeMetadata(metadata, {
    frames: positions.map((position) => frames[position]),
    ...(Array.isArray(frameMetadata) && { frameMetadata: positions.map((position) => frameMetadata[position] ?? {}) }),
  });
}
