// The order of a series' slices: in space, and then in time or by echo.
import type { Metadata, MetadataValue } from "../../array/metadata.js";
import { type Axis, compareTurns, nameRepeats, type Turn, turnOf } from "./repeats.js";

export interface Place extends Turn {
  /** ImageOrientationPatient: the directions of a row and of a column. */
  directions?: number[];
  position?: number[];
  thickness?: number;
}

export interface Order<Slice> {
  ordered: Slice[];
  /** The axes that the slices fold into, where each position has the same number of them and that is not one. */
  folds?: Axis[];
  doubts: string[];
}

type Named = Place & { name: string };

/** Directions are stored with few digits, and positions too, in millimetres. */
const SAME_DIRECTION = 1e-3;
const SAME_POSITION = 1e-3;
/** A step may differ from the usual one by this share of it. */
const EVEN_STEP = 0.1;
/** The slices of a position lie closer together than this share of the way to the next. */
const MAX_DRIFT = 0.8;
/** In millimetres, for slices that do not say. */
const USUAL_THICKNESS = 2;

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
    thickness: Number(find("PixelMeasuresSequence", "SliceThickness")) || undefined,
    ...turnOf(tags),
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

const stepsBetween = (depths: number[]): number[] => depths.slice(1).map((depth, at) => depth - depths[at]);

/** The first step that is not the usual one, or -1. */
function findOddStep(steps: number[]): { odd: number; usual: number } {
  const usual = steps.toSorted((a, b) => a - b)[(steps.length - 1) >> 1];
  return { usual, odd: steps.findIndex((step) => Math.abs(step - usual) > EVEN_STEP * usual) };
}

/** Whether the first two positions both had a slice taken before either had its second. */
function areTakenInTurn(positions: Place[][]): boolean {
  const [a, b = []] = positions.slice(0, 2).map((all) => all.toSorted(compareTurns));
  return a.length > 1 && b.length > 1 && compareTurns(a[0], b[1]) < 0 && compareTurns(b[0], a[1]) < 0;
}

/** Parts slices that are sorted by depth into their positions. The volumes of a time series may have drifted apart. */
function positionsOf<Slice extends Place>(slices: Slice[], depthOf: (slice: Slice) => number): Slice[][] {
  const steps = stepsBetween(slices.map(depthOf));
  function partedAt(gap: number): Slice[][] {
    const positions = [[slices[0]]];
    for (const [at, step] of steps.entries()) {
      if (step >= gap) positions.push([]);
      positions[positions.length - 1].push(slices[at + 1]);
    }
    return positions;
  }
  const exact = partedAt(SAME_POSITION);
  if (exact.length === slices.length && findOddStep(steps).odd < 0) return exact;

  const { thickness } = slices[0];
  const sizes = [Infinity, ...steps.toSorted((a, b) => b - a)];
  for (const gap of sizes.filter((size, at) => size >= SAME_POSITION && sizes[at + 1] < MAX_DRIFT * size)) {
    const positions = partedAt(gap);
    const counts = positions.map(({ length }) => length).sort((a, b) => a - b);
    const drift = positions.reduce((most, all) => Math.max(most, depthOf(all[all.length - 1]) - depthOf(all[0])), 0);
    if (counts[counts.length >> 1] < 2 || drift >= MAX_DRIFT * gap) continue;
    // Slabs of thin slices lie in groups too, so it takes more to tell where the numbers do not go from group to group.
    if (areTakenInTurn(positions) && drift < (thickness ?? USUAL_THICKNESS)) return positions;
    const reach = (thickness ?? (positions.length > 2 ? USUAL_THICKNESS : 0)) / 2;
    if (counts[counts.length - 1] - counts[0] <= 1 && drift < reach) return positions;
  }
  return exact;
}

function whyNotPlaced(slices: Named[]): string | undefined {
  const unplaced = slices.find(({ position, directions }) => !position || !directions);
  if (unplaced)
    return `"${unplaced.name}" has no ${unplaced.position ? "ImageOrientationPatient" : "ImagePositionPatient"} that can be read`;
  return slices.every((slice) => areParallel(slice, slices[0])) ? undefined : "the planes are not parallel";
}

function doubtOfSpacing(positions: Named[][], depthOf: (slice: Place) => number): string[] {
  const steps = stepsBetween(positions.map(([first]) => depthOf(first)));
  const { odd, usual } = findOddStep(steps);
  if (odd < 0) return [];
  const [found, expected] = [steps[odd], usual].map((step) => Number(step.toPrecision(4)));
  const pair = `"${positions[odd][0].name}" and "${positions[odd + 1][0].name}"`;
  return [`${pair} are ${found} mm apart, where most slices are ${expected} mm; some may be missing`];
}

/** In rising order along the normal. Slices that nothing tells apart keep the order that they come in. */
export function inSpatialOrder<Slice extends Named>(slices: Slice[]): Order<Slice> {
  const inTurn = slices.toSorted(compareTurns);
  if (slices.length === 1) return { ordered: inTurn, doubts: [] };
  const why = whyNotPlaced(inTurn);
  if (why) {
    const isNumbered = slices.some(({ instance }) => instance !== slices[0].instance);
    const isTimed = slices.some((slice) => compareTurns(slice, slices[0]) !== 0);
    const by = isNumbered ? "InstanceNumber" : isTimed ? "echo and time" : "their names";
    return { ordered: inTurn, doubts: [`${why}, so the slices are ordered by ${by}`] };
  }
  const { directions = [] } = inTurn[0];
  const normal = [0, 1, 2].map((axis) => {
    const next = (axis + 1) % 3;
    const last = (axis + 2) % 3;
    return directions[next] * directions[3 + last] - directions[last] * directions[3 + next];
  });
  const depthOf = ({ position = [] }: Place): number =>
    position.reduce((sum, part, axis) => sum + part * normal[axis], 0);
  const byDepth = inTurn.toSorted((a, b) => depthOf(a) - depthOf(b));
  const { positions, repeats } = nameRepeats(positionsOf(byDepth, depthOf).map((all) => all.sort(compareTurns)));
  const order = { ordered: positions.flat(), doubts: doubtOfSpacing(positions, depthOf) };
  if (positions.length === slices.length) return order;
  const tied = positions.find((all) => all.some((slice, at) => at > 0 && compareTurns(slice, all[at - 1]) === 0));
  if (tied)
    order.doubts.push(`nothing tells apart the slices at the position of "${tied[0].name}", so their order is a guess`);
  if (repeats) return { ...order, folds: [{ name: "position", length: positions.length }, ...repeats] };
  const [first] = positions;
  const other = positions.find(({ length }) => length !== first.length) ?? first;
  const counts = `${first.length} at that of "${first[0].name}" and ${other.length} at that of "${other[0].name}"`;
  order.doubts.push(`slices lie at the same position, but not equally many at each: ${counts}; some may be missing`);
  return order;
}
