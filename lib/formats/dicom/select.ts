// Which tags stay true of a part of the array, whose axes are [slices, frames, rows, columns, samples] or some of them.
import {
  asMap,
  hasEntries,
  isPlainObject,
  mergeMetadata,
  type Metadata,
  type MetadataValue,
  pickEntries,
} from "../../array/metadata.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import { sameShape, type Shape } from "../../array/shape.js";
import { asIntegers } from "../shared/picture.js";

const OF_THE_WHOLE = /^((Smallest|Largest)(Image)?PixelValue.*|IconImageSequence|shape|reshape)$/;
const OF_ALL_SLICES = /^(SpacingBetweenSlices|ImagesInAcquisition|NumberOfSlices)$/;
const OF_ALL_FRAMES =
  /^(NumberOfFrames|Frame(IncrementPointer|Time)|.*Vector|SpacingBetweenSlices|ImagePositionPatient|SliceLocation)$/;
/** These count from a plane's corner. */
const OF_WHOLE_PLANES =
  /^(Rows|Columns|(RT)?ImagePosition(Patient|Volume)?|PlanePosition.*Sequence|Frame(DisplayShutter|PixelShift)Sequence|SequenceOfUltrasoundRegions|(Shutter|Collimator).*Edge|(CenterOf|RadiusOf|VerticesOfThe).*(Shutter|Collimator)|\(60.*)$/;
/** These hold for any box of a plane. */
const OF_THE_GRID =
  /^(.*PixelSpacing|PixelAspectRatio|ImageOrientation(Patient|Volume|Slide)?|PlaneOrientation.*Sequence|PatientOrientation)$/;
const OF_ALL_SAMPLES = /^(SamplesPerPixel|PlanarConfiguration|PhotometricInterpretation)$/;

/** An enhanced file has its scale, spacing and position in these, each within a sequence of its own. */
const GROUPS = /FunctionalGroupsSequence$/;
const FRAME_GROUPS = "PerFrameFunctionalGroupsSequence";

type Patterns = (RegExp | false)[];

function withoutAtAnyDepth(value: MetadataValue, patterns: Patterns): MetadataValue {
  if (Array.isArray(value)) return value.map((item) => withoutAtAnyDepth(item, patterns));
  if (!isPlainObject(value)) return value;
  const kept = without(value, patterns, []);
  for (const key of Object.keys(kept)) if (Array.isArray(kept[key])) kept[key] = withoutAtAnyDepth(kept[key], patterns);
  return kept;
}

function without(tags: Metadata, patterns: Patterns, inGroups = patterns): Metadata {
  const kept = pickEntries(tags, (key) => !patterns.some((pattern) => pattern && pattern.test(key)));
  if ("perSlice" in kept) kept.perSlice = without(asMap(kept.perSlice), patterns, inGroups);
  for (const key of Object.keys(kept)) if (GROUPS.test(key)) kept[key] = withoutAtAnyDepth(kept[key], inGroups);
  return kept;
}

/** The positions taken on an axis, if it stays an axis in its place or a lone index takes it away. */
function positionsOn(axis: number, { picks, origin }: ResolvedSelection): number[] | number | undefined {
  const firstAxes = picks.map((pick) => ("axis" in pick ? pick.axis : pick.axes.length === 1 ? pick.axes[0] : NaN));
  if (!firstAxes.every((each, at) => each > (firstAxes[at - 1] ?? -1))) return undefined;
  const pick = picks[firstAxes.indexOf(axis)];
  if (!pick) return origin[axis];
  return "axes" in pick
    ? [...pick.coordinates[0]]
    : Array.from({ length: pick.length }, (_, at) => pick.start + at * pick.step);
}

const isRun = (positions: ReturnType<typeof positionsOn>): positions is number[] =>
  Array.isArray(positions) && positions.every((position, at) => position === positions[0] + at);

const itemsOf = (list: MetadataValue | undefined, positions: number[]): MetadataValue[] =>
  positions.map((position) => (Array.isArray(list) ? (list[position] ?? null) : null));

/** One slice has its tags as a single file has. */
function selectSlices(tags: Metadata, positions: ReturnType<typeof positionsOn>): Metadata {
  const rest = pickEntries(tags, (key) => key !== "perSlice" && key !== "files");
  const lists = Object.entries(asMap(tags.perSlice));
  if (positions === undefined) return rest;
  if (typeof positions === "number")
    return mergeMetadata(rest, Object.fromEntries(lists.map(([key, list]) => [key, itemsOf(list, [positions])[0]])));
  const perSlice = Object.fromEntries(lists.map(([key, list]) => [key, itemsOf(list, positions)]));
  return mergeMetadata(rest, hasEntries(perSlice) ? { perSlice } : {}, { files: itemsOf(tags.files, positions) });
}

/** With no `positions`, the frames are no longer known. */
function selectFrames(tags: Metadata, positions: ReturnType<typeof positionsOn>): Metadata {
  const isLost = positions === undefined && new RegExp(FRAME_GROUPS);
  const kept = without(tags, [OF_ALL_FRAMES, isLost], [Array.isArray(positions) && !isRun(positions) && OF_ALL_SLICES]);
  if (positions === undefined) return kept;
  const taken = (groups: MetadataValue): MetadataValue => itemsOf(groups, [positions].flat());
  if (FRAME_GROUPS in kept) kept[FRAME_GROUPS] = taken(kept[FRAME_GROUPS]);
  const perSlice = asMap(kept.perSlice);
  if (Array.isArray(perSlice[FRAME_GROUPS])) perSlice[FRAME_GROUPS] = perSlice[FRAME_GROUPS].map(taken);
  return kept;
}

export function selectImages(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  if (!hasEntries(tags)) return tags;
  const hasSamples = Number(tags.SamplesPerPixel) > 1;
  if (!selection || !sameShape(asIntegers(tags.shape) ?? [], shape)) {
    // Reversing the axes leaves the slices and frames in their order, so their own scales stay of use.
    const rest = selection ? selectFrames(selectSlices(tags, undefined), undefined) : without(tags, [OF_ALL_FRAMES]);
    return without(rest, [OF_THE_WHOLE, OF_ALL_SLICES, OF_WHOLE_PLANES, OF_THE_GRID, hasSamples && OF_ALL_SAMPLES]);
  }
  const taken = shape.map((_, axis) => positionsOn(axis, selection));
  const isWhole = (axis: number): boolean => isRun(taken[axis]) && taken[axis].length === shape[axis];
  const slices = "files" in tags ? 1 : 0;
  const rows = shape.length - (hasSamples ? 3 : 2);
  let kept = slices ? selectSlices(tags, taken[0]) : tags;
  if (rows > slices && !isWhole(slices)) kept = selectFrames(kept, taken[slices]);
  const keepsAxes =
    [rows, rows + 1].every((axis) => Array.isArray(taken[axis])) &&
    (!hasSamples || isWhole(rows + 2) || typeof taken[rows + 2] === "number");
  kept = without(kept, [
    OF_THE_WHOLE,
    slices > 0 && !isWhole(0) && (isRun(taken[0]) ? /^(ImagesInAcquisition|NumberOfSlices)$/ : OF_ALL_SLICES),
    !(isWhole(rows) && isWhole(rows + 1)) && OF_WHOLE_PLANES,
    !(isRun(taken[rows]) && isRun(taken[rows + 1])) && OF_THE_GRID,
    hasSamples && !isWhole(rows + 2) && OF_ALL_SAMPLES,
  ]);
  if ("reshape" in tags && isWhole(0) && selection.shape.length === shape.length && taken.every(Array.isArray)) {
    const folds = asIntegers(asMap(tags.reshape).shape)?.slice(0, 1 - shape.length) ?? [];
    kept.reshape = { ...asMap(tags.reshape), shape: [...folds, ...selection.shape.slice(1)] };
  }
  return keepsAxes ? mergeMetadata(kept, { shape: selection.shape }) : kept;
}
