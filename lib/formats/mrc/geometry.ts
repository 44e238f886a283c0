import { asMap } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Geometry } from "../format.js";
import { axisOf, listIn } from "../shared/geometry.js";

const MODES_WITH_SAMPLES = [3, 16];

/** The axes are named as they are stored. `axisOrder` says which of the cell's sizes each one has. */
export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const { voxelSize, axisOrder, mode } = asMap(metadata?.mrc);
  if (!voxelSize) return {};
  const sizeOf = (place: number): number =>
    Number(listIn(voxelSize)[(Number(listIn(axisOrder)[place]) || place + 1) - 1]);
  const axes = [..."xyz"].map((name, place) => axisOf(name, sizeOf(place), "angstrom")).reverse();
  return {
    axes: [...axes, ...(MODES_WITH_SAMPLES.includes(Number(mode)) ? [{ name: "c" }] : [])].slice(-shape.length),
  };
}
