// Which tags stay true of a part of a volume. NIfTI counts axes from the last: x, y, z and time.
import {
  asMap,
  hasEntries,
  mergeMetadata,
  type Metadata,
  type MetadataValue,
  pickEntries,
} from "../../array/metadata.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import type { Shape } from "../../array/shape.js";
import { asIntegers, describes, rangesOf } from "../shared/picture.js";

const TRUE_OF_THE_VALUES = /^(version|scl_slope|scl_inter|cal_min|cal_max|descrip|aux_file|extensions)$/;
const QFORM = /^(qform_code|quatern|qoffset)$/;
const SLICE_TIMING = /^(dim_info|slice_.*)$/;
const COMMENT = 6;
/** Intents from this code on give a meaning to the fifth axis, or to the place of a value. */
const FIRST_SHAPED_INTENT = 1004;

const isNumbers = (value: MetadataValue | undefined, length: number): value is number[] =>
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

/** The tags that hold whatever has become of the axes. Only comments among the extensions are known to. */
export function withoutGeometry(tags: Metadata, keeps: (key: string) => boolean = () => false): Metadata {
  const keepsIntent = Number(tags.intent_code) < FIRST_SHAPED_INTENT && (asIntegers(tags.shape)?.length ?? 0) < 5;
  const kept = pickEntries(
    tags,
    (key) => TRUE_OF_THE_VALUES.test(key) || (key.startsWith("intent_") ? keepsIntent : keeps(key)),
  );
  const comments = [tags.extensions ?? []].flat().filter((extension) => asMap(extension).code === COMMENT);
  if (comments.length > 0) kept.extensions = comments;
  else delete kept.extensions;
  return kept;
}

export function selectVoxels(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  if (!hasEntries(tags)) return tags;
  const taken = selection && describes(tags, shape) ? rangesOf(selection)?.reverse() : undefined;
  const samples = samplesOf(tags, shape);
  if (!selection || !taken || (samples && (taken[0].length !== samples || taken[0].step !== 1)))
    return withoutGeometry(tags);
  const ranges = taken.slice(samples ? 1 : 0);
  const [starts, steps] = [
    [0, 1, 2, 3].map((at) => ranges[at]?.start ?? 0),
    [0, 1, 2, 3].map((at) => ranges[at]?.step ?? 1),
  ];
  const hasWholeVolumes = ranges.slice(0, 3).every(({ axis, step, length }) => step === 1 && length === shape[axis]);
  const kept = withoutGeometry(tags, (key) => hasWholeVolumes || !(QFORM.test(key) || SLICE_TIMING.test(key)));
  const { pixdim, toffset = 0 } = tags;
  if (isNumbers(pixdim, 8)) {
    kept.pixdim = pixdim.map((size, at) => (at === 0 ? size : size * Math.abs(ranges[at - 1]?.step ?? 1)));
    if (starts[3] > 0) kept.toffset = Number(toffset) + starts[3] * pixdim[4];
  }
  // Time that runs backwards cannot be said.
  if (steps[3] < 0) delete kept.toffset;
  const affine = affineOf(tags);
  if (!affine || hasWholeVolumes) return mergeMetadata(kept, { shape: selection.shape });
  const moved = affine.map(([x, y, z, shift]) => [
    x * steps[0],
    y * steps[1],
    z * steps[2],
    shift + x * starts[0] + y * starts[1] + z * starts[2],
  ]);
  return mergeMetadata(kept, {
    affine: moved,
    sform_code: tags.sform_code ?? tags.qform_code ?? 2,
    shape: selection.shape,
  });
}
