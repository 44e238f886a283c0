// Which tags stay true of a part of a volume. NIfTI counts axes from the last: x, y, z and time.
import { asMap, hasEntries, type Metadata, type MetadataValue, pickEntries } from "../../array/metadata.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import type { Shape } from "../../array/shape.js";
import { asIntegers, describes } from "../shared/picture.js";

const TRUE_OF_THE_VALUES = /^(version|scl_slope|scl_inter|cal_min|cal_max|descrip|aux_file|extensions)$/;
const QFORM = /^(qform_code|quatern|qoffset)$/;
const SLICE_TIMING = /^(dim_info|slice_.*)$/;
const COMMENT = 6;
export const ALIGNED_TO_ANOTHER_SCAN = 2;
/** Intents from this code on give a meaning to the fifth axis, or to the place of a value. */
const FIRST_SHAPED_INTENT = 1004;

/** These tell of vertices, spline coefficients or CIFTI's rows by their place, so they hold for no part. */
const isIntentOfTheWhole = (code: number): boolean =>
  [1008, 1009, 2002, 2007, 2008, 2009, 2016, 2017].includes(code) || code >= 3000;
/** FSL's warp fields have their components where time belongs. */
const FSL_WARP = 2006;
const SPACE = [0, 1, 2];
const TIME = 3;

/** What a selection takes of one of NIfTI's axes. A list of indices has the step NaN. */
interface Taken {
  start: number;
  step: number;
  isWhole: boolean;
  /** The result has no such axis. */
  isGone: boolean;
}

export const isNumbers = (value: MetadataValue | undefined, length: number): value is number[] =>
  Array.isArray(value) && value.length === length && value.every((each) => typeof each === "number");

export function affineOf({ affine }: Metadata): number[][] | undefined {
  return Array.isArray(affine) && affine.length === 4 && affine.every((row) => isNumbers(row, 4)) ? affine : undefined;
}

/** The length of the last axis, where that holds a colour's samples. */
export function samplesOf(tags: Metadata, shape: Shape): number | undefined {
  return (tags.samples === 3 || tags.samples === 4) && shape.length > 1 && shape.at(-1) === tags.samples
    ? tags.samples
    : undefined;
}

/** Puts `missing` among the array's axes, x first, wherever NIfTI has an axis of length 1 that the array lacks. */
export function withMissingAxes<Axis>({ missingAxes }: Metadata, axes: Axis[], missing: Axis): Axis[] {
  return (asIntegers(missingAxes, 6) ?? []).reduce((all, at) => all.toSpliced(at, 0, missing), axes);
}

/** The tags that hold whatever has become of the axes. Only comments among the extensions are known to. */
export function withoutGeometry(tags: Metadata, keeps: (key: string) => boolean = () => false): Metadata {
  const hasPlainIntent = Number(tags.intent_code) < FIRST_SHAPED_INTENT && (asIntegers(tags.shape)?.length ?? 0) < 5;
  const kept = pickEntries(
    tags,
    (key) => TRUE_OF_THE_VALUES.test(key) || (key.startsWith("intent_") ? hasPlainIntent : keeps(key)),
  );
  const comments = [tags.extensions ?? []].flat().filter((extension) => asMap(extension).code === COMMENT);
  if (comments.length > 0) kept.extensions = comments;
  else delete kept.extensions;
  return kept;
}

/** By the array's axes, the last first. Undefined if those that are left are not in order. */
function takenOf({ picks, origin }: ResolvedSelection, shape: Shape): Taken[] | undefined {
  const taken = origin.map((start, axis) => ({ start, step: 1, isWhole: shape[axis] === 1, isGone: true }));
  let previous = -1;
  for (const pick of picks) {
    const [axis, ...others] = "axis" in pick ? [pick.axis] : pick.axes;
    if (axis <= previous || others.length > 0) return undefined;
    const { start, step } = "axis" in pick ? pick : { start: 0, step: NaN };
    taken[axis] = { start, step, isWhole: step === 1 && pick.length === shape[axis], isGone: false };
    previous = axis;
  }
  return taken.reverse();
}

function keepsIntent(code: number, axes: Taken[]): boolean {
  const components = axes.slice(code === FSL_WARP ? TIME : TIME + 1);
  return !isIntentOfTheWhole(code) && components.every(({ isWhole }) => isWhole);
}

export function selectVoxels(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  if (!hasEntries(tags)) return tags;
  const taken = selection && describes(tags, shape) ? takenOf(selection, shape) : undefined;
  const samples = samplesOf(tags, shape);
  if (!selection || !taken || (samples && !taken[0].isWhole)) return withoutGeometry(tags);
  const missing = { start: 0, step: 1, isWhole: true, isGone: true };
  const axes = withMissingAxes(tags, taken.slice(samples ? 1 : 0), missing);
  while (axes.length <= TIME) axes.push(missing);
  if (SPACE.some((axis) => Number.isNaN(axes[axis].step))) return withoutGeometry(tags);

  // A plane's own axes become x and y, and the one across it z.
  const order = SPACE.toSorted((a, b) => Number(axes[a].isGone) - Number(axes[b].isGone));
  const hasWholeVolumes = order.every((axis, place) => axis === place && axes[axis].isWhole);
  const kept = withoutGeometry(tags, (key) => hasWholeVolumes || !(QFORM.test(key) || SLICE_TIMING.test(key)));
  if (keepsIntent(Number(tags.intent_code), axes))
    Object.assign(
      kept,
      pickEntries(tags, (key) => key.startsWith("intent_")),
    );
  kept.shape = selection.shape;

  const areGone = axes.map((_, place) => axes[order[place] ?? place].isGone);
  kept.missingAxes = [...areGone.keys()].filter((place) => areGone[place] && areGone.includes(false, place));
  if (kept.missingAxes.length === 0) delete kept.missingAxes;

  const { pixdim, toffset = 0 } = tags;
  const time = axes[TIME];
  if (isNumbers(pixdim, 8)) {
    const [handedness, ...sizes] = pixdim;
    const stepped = sizes.map((size, axis) => size * (Math.abs(axes[axis]?.step ?? 1) || 0));
    kept.pixdim = [handedness, ...stepped.map((_, place) => stepped[order[place] ?? place])];
    if (time.start > 0) kept.toffset = Number(toffset) + time.start * sizes[TIME];
  }
  // Time that runs backwards, or at no one rate, cannot be said.
  if (!(time.step > 0)) delete kept.toffset;

  const affine = affineOf(tags);
  if (!affine || hasWholeVolumes) return kept;
  kept.affine = affine.map((row) => [
    ...order.map((axis) => row[axis] * axes[axis].step),
    SPACE.reduce((shift, axis) => shift + row[axis] * axes[axis].start, row[3]),
  ]);
  kept.sform_code = tags.sform_code || tags.qform_code || ALIGNED_TO_ANOTHER_SCAN;
  return kept;
}
