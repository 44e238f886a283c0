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
  const space = [axisOf("z", z, tags.spaceUnit), axisOf("y", y, tags.spaceUnit), axisOf("x", x, tags.spaceUnit)];
  // The fifth axis holds the parts of a voxel. Colours have theirs last, and are never scaled.
  const axes = [axisOf("t", t, tags.timeUnit), ...space];
  if (samplesOf(tags, shape)) return { axes: [...axes, { name: "c" }].slice(-shape.length) };
  return { ...values, axes: [{ name: "c" }, ...axes].slice(-shape.length) };
}
