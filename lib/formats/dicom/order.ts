// The order of a series' slices in space.
import type { Metadata, MetadataValue } from "../../array/metadata.js";

export interface Place {
  /** ImageOrientationPatient: the directions of a row and of a column. */
  directions?: number[];
  position?: number[];
  instance: number;
}

/** Directions are stored with few digits, and positions too, in millimetres. */
const SAME_DIRECTION = 1e-3;
const SAME_POSITION = 1e-3;
/** A step may differ from the usual one by this share of it. */
const EVEN_STEP = 0.1;

function numbersOf(value: MetadataValue | undefined, length: number): number[] | undefined {
  return Array.isArray(value) && value.length === length && value.every(Number.isFinite)
    ? (value as number[])
    : undefined;
}

export function placeOf(tags: Metadata): Place {
  // An enhanced file keeps these within its first frame's groups, or within those that its frames share.
  function find(sequence: string, key: string): MetadataValue | undefined {
    const groups = [tags.PerFrameFunctionalGroupsSequence, tags.SharedFunctionalGroupsSequence] as (
      Record<string, Metadata[] | undefined>[] | undefined
    )[];
    return tags[key] ?? groups.map((items) => items?.[0]?.[sequence]?.[0]?.[key]).find(Boolean);
  }
  return {
    directions: numbersOf(find("PlaneOrientationSequence", "ImageOrientationPatient"), 6),
    position: numbersOf(find("PlanePositionSequence", "ImagePositionPatient"), 3),
    instance: Number(tags.InstanceNumber) || 0,
  };
}

function areParallel({ directions: a }: Place, { directions: b }: Place): boolean {
  return a && b ? a.every((part, at) => Math.abs(part - b[at]) < SAME_DIRECTION) : a === b;
}

/** Parts the stacks of a series, as a volume from its localizer. Views that each face another way stay together. */
export function stacksOf<Slice extends Place>(slices: Slice[]): Slice[][] {
  const stacks: Slice[][] = [];
  for (const slice of slices) {
    const stack = stacks.find(([first]) => areParallel(first, slice));
    if (stack) stack.push(slice);
    else if (stacks.push([slice]) > Math.min(64, slices.length / 2)) return [slices];
  }
  return stacks;
}

/** In rising order along the normal. Slices that nothing tells apart keep the order that they come in. */
export function inSpatialOrder<Slice extends Place & { name: string }>(
  slices: Slice[],
): { ordered: Slice[]; doubt?: string } {
  const ordered = slices.toSorted((a, b) => a.instance - b.instance);
  const [{ directions }] = ordered;
  if (ordered.length === 1) return { ordered };
  if (!directions || !ordered.every((slice) => slice.position && areParallel(slice, ordered[0]))) {
    const by = new Set(ordered.map(({ instance }) => instance)).size > 1 ? "InstanceNumber" : "their names";
    return { ordered, doubt: `the slices are not parallel or have no positions, so they are ordered by ${by}` };
  }
  const normal = [0, 1, 2].map((axis) => {
    const [next, last] = [(axis + 1) % 3, (axis + 2) % 3];
    return directions[next] * directions[3 + last] - directions[last] * directions[3 + next];
  });
  const depthOf = ({ position = [] }: Place): number =>
    position.reduce((sum, part, axis) => sum + part * normal[axis], 0);
  ordered.sort((a, b) => (Math.abs(depthOf(a) - depthOf(b)) < SAME_POSITION ? 0 : depthOf(a) - depthOf(b)));

  const steps = ordered.slice(1).map((slice, at) => depthOf(slice) - depthOf(ordered[at]));
  const pair = (at: number): string => `"${ordered[at].name}" and "${ordered[at + 1].name}"`;
  const repeated = steps.findIndex((step) => step < SAME_POSITION);
  if (repeated >= 0) {
    return {
      ordered,
      doubt: `${pair(repeated)} lie at the same position, as echoes, times or copies do; such slices are ordered by InstanceNumber`,
    };
  }
  const usual = steps.toSorted((a, b) => a - b)[(steps.length - 1) >> 1];
  const odd = steps.findIndex((step) => Math.abs(step - usual) > EVEN_STEP * usual);
  const [found, expected] = [steps[odd], usual].map((step) => Number(step?.toPrecision(4)));
  return {
    ordered,
    doubt:
      odd < 0
        ? undefined
        : `${pair(odd)} are ${found} mm apart, where most slices are ${expected} mm; some may be missing`,
  };
}
