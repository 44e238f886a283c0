import { asMap } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Geometry } from "../format.js";
import { axisOf, listIn, numberIn } from "../shared/geometry.js";
import { describes } from "../shared/picture.js";
import { samplesOf } from "./select.js";

export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const tags = asMap(metadata?.nifti);
  const values = { scale: numberIn(tags.scl_slope), offset: numberIn(tags.scl_inter) };
  if (!tags.pixdim || !describes(tags, shape)) return values;
  const [, x, y, z, t] = listIn(tags.pixdim);
  const space = [axisOf("x", x, tags.spaceUnit), axisOf("y", y, tags.spaceUnit), axisOf("z", z, tags.spaceUnit)];
  // The fifth axis holds the parts of a voxel. Colours have theirs last, and are never scaled.
  const isColour = samplesOf(tags, shape) !== undefined;
  const all = [...space, axisOf("t", t, tags.timeUnit), { name: isColour ? undefined : "c" }];
  const axes = all.filter((_, place) => !listIn(tags.missingAxes).includes(place)).reverse();
  return isColour
    ? { axes: [...axes, { name: "c" }].slice(-shape.length) }
    : { ...values, axes: axes.slice(-shape.length) };
}
