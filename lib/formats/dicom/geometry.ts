import { sum } from "../../array/lists.js";
import { asMap, type Metadata, type MetadataValue } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Axis, Geometry } from "../format.js";
import { axisOf, listIn, numberIn } from "../shared/geometry.js";
import { describes } from "../shared/picture.js";

/** Gaps between slices that differ by less than this share are even. */
const EVEN = 0.01;

const inGroup = (groups: MetadataValue | undefined, sequence: string, key: string): MetadataValue | undefined =>
  asMap(listIn(asMap(groups)[sequence])[0])[key];

/** A tag for each slice or frame, or just one where they share it. Enhanced files keep it in a sequence. */
function valuesOf(tags: Metadata, sequence: string, key: string): (MetadataValue | undefined)[] {
  const ofSlices = listIn(asMap(tags.perSlice)[key]);
  const ofFrames = listIn(tags.PerFrameFunctionalGroupsSequence).map((groups) => inGroup(groups, sequence, key));
  if (ofSlices.length > 0) return ofSlices;
  if (ofFrames[0] !== undefined) return ofFrames;
  return [inGroup(listIn(tags.SharedFunctionalGroupsSequence)[0], sequence, key) ?? tags[key]];
}

/** From the slices' positions where there are any, since the tags for it are often wrong. */
function gapOf(tags: Metadata): MetadataValue | undefined {
  const positions = valuesOf(tags, "PlanePositionSequence", "ImagePositionPatient").map(listIn);
  if (positions.length < 2) return valuesOf(tags, "PixelMeasuresSequence", "SpacingBetweenSlices")[0];
  const gaps = positions
    .slice(1)
    .map((position, before) => Math.hypot(...position.map((at, axis) => Number(at) - Number(positions[before][axis]))));
  const mean = sum(gaps) / gaps.length;
  return gaps.every((gap) => Math.abs(gap - mean) <= EVEN * mean) ? mean : undefined;
}

function scaleOf(tags: Metadata): Geometry {
  const perSlice = asMap(tags.perSlice);
  if (listIn(tags.ModalityLUTSequence ?? perSlice.ModalityLUTSequence).length > 0) return { hasOtherScale: true };
  // Where the files of a series have several frames, each file can have groups of its own.
  const files = listIn(perSlice.PerFrameFunctionalGroupsSequence ?? perSlice.SharedFunctionalGroupsSequence);
  function factorOf(key: string, otherwise: number): number | number[] | undefined {
    const sequence = "PixelValueTransformationSequence";
    const ofFrames = files.flatMap(listIn).map((groups) => inGroup(groups, sequence, key));
    const isByFile = ofFrames.some((value) => value !== undefined);
    const each = (isByFile ? ofFrames : valuesOf(tags, sequence, key)).map((value) => numberIn(value) ?? otherwise);
    if (new Set(each).size === 1) return each[0];
    const isAlongFirstAxis = isByFile ? each.length === files.length : key in perSlice || !("files" in tags);
    return isAlongFirstAxis ? each : undefined;
  }
  const isDose = "DoseGridScaling" in tags || "DoseGridScaling" in perSlice;
  const scale = factorOf(isDose ? "DoseGridScaling" : "RescaleSlope", 1);
  const offset = factorOf("RescaleIntercept", 0);
  return scale === undefined || offset === undefined ? { hasOtherScale: true } : { scale, offset };
}

export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const tags = asMap(metadata?.dicom);
  const values = scaleOf(tags);
  if (!describes(tags, shape)) return values;
  const spacings = valuesOf(tags, "PixelMeasuresSequence", "PixelSpacing");
  const [y, x] = new Set(spacings.map(String)).size === 1 ? listIn(spacings[0] ?? tags.ImagerPixelSpacing) : [];
  const plane: Axis[] = [axisOf("y", y, "mm"), axisOf("x", x, "mm")];
  if (Number(tags.SamplesPerPixel) > 1) plane.push({ name: "c" });
  const slices = axisOf("z", gapOf(tags), "mm");
  const isMovie = "FrameTime" in tags || "FrameTimeVector" in tags;
  const frames = isMovie ? axisOf("t", tags.FrameTime, "ms") : slices;
  const ahead = shape.length - plane.length;
  const stack = ahead > 1 ? (isMovie ? [slices, frames] : []) : ahead === 1 ? ["files" in tags ? slices : frames] : [];
  return { ...values, axes: [...stack, ...plane] };
}
