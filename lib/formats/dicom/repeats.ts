// The slices that share a position: the times and echoes of a series.
import type { Metadata } from "../../array/metadata.js";

/** When a slice was taken, and what of. */
export interface Turn {
  instance: number;
  /** By the keys of `TURN_TAGS`, with 0 for a tag that is missing. */
  numbers: number[];
  echo: string;
  /** Such as magnitude or phase. */
  type: string;
}

export interface Axis {
  name: string;
  length: number;
}

/** They order slices that have the same InstanceNumber, the first one before all others. */
const TURN_TAGS = [
  "TemporalPositionIdentifier",
  "EchoNumbers",
  "EchoTime",
  "AcquisitionNumber",
  "TriggerTime",
  "AcquisitionDate",
  "AcquisitionTime",
  "InversionTime",
  "DiffusionBValue",
  "ContentDate",
  "ContentTime",
];

export function turnOf(tags: Metadata): Turn {
  return {
    instance: Number(tags.InstanceNumber) || 0,
    // Old files have colons in their times.
    numbers: TURN_TAGS.map((key) => parseFloat(String(tags[key]).replaceAll(":", "")) || 0),
    echo: [tags.EchoNumbers, tags.EchoTime].join(),
    type: String(tags.ImageType),
  };
}

function compareTags(a: Turn, b: Turn): number {
  const at = a.numbers.findIndex((number, place) => number !== b.numbers[place]);
  return at >= 0 ? a.numbers[at] - b.numbers[at] : Number(a.type > b.type) - Number(a.type < b.type);
}

export const compareTurns = (a: Turn, b: Turn): number => a.instance - b.instance || compareTags(a, b);

/** The axes that a position's slices fold into. What echoes and types leave over is time. */
function axesOf(slices: Turn[]): Axis[] | undefined {
  const found: (Axis & { stride: number })[] = [];
  for (const name of ["echo", "type"] as const) {
    const labels = slices.map((slice) => slice[name]);
    const distinct = [...new Set(labels)];
    const stride = labels.indexOf(distinct[1]);
    if (stride < 0) continue;
    if (labels.some((label, at) => label !== distinct[Math.floor(at / stride) % distinct.length])) return undefined;
    if (!found.some((axis) => axis.stride === stride && axis.length === distinct.length))
      found.push({ name, length: distinct.length, stride });
  }
  const axes: Axis[] = [];
  let left = slices.length;
  for (const { name, length, stride } of found.sort((a, b) => b.stride - a.stride)) {
    axes.push({ name: "time", length: left / (length * stride) }, { name, length });
    left = stride;
  }
  const all = [...axes, { name: "time", length: left }].filter(({ length }) => length !== 1);
  return all.length <= found.length + 1 && all.every(({ length }) => Number.isInteger(length)) ? all : undefined;
}

const areAlike = (positions: Turn[][]): boolean =>
  positions.every((all) =>
    all.every(({ echo, type }, at) => echo === positions[0][at].echo && type === positions[0][at].type),
  );

/** Takes each position's slices in turn. `repeats` is absent unless all positions have equally many. */
export function nameRepeats<Slice extends Turn>(given: Slice[][]): { positions: Slice[][]; repeats?: Axis[] } {
  const [{ length }] = given;
  if (length === 1 || given.some((all) => all.length !== length)) return { positions: given };
  // Some scanners number the echoes of each position as they happen to be reconstructed.
  const byTags = given.map((all) => all.toSorted(compareTags));
  const positions = !areAlike(given) && areAlike(byTags) ? byTags : given;
  const isKnown = areAlike(positions) && compareTurns(positions[0][0], positions[0][1]) !== 0;
  return { positions, repeats: (isKnown && axesOf(positions[0])) || [{ name: "repeat", length }] };
}
