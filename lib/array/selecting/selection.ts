import { invalid, RawArrayError } from "../errors.js";
import { formatShape, type Shape } from "../shape.js";

/** Python's `start:stop:step`. Made by `slice`. */
export interface Slice {
  readonly start: number | null;
  readonly stop: number | null;
  readonly step: number | null;
}

/** Positions along one axis, or a boolean for each of its positions. */
export type IndexList = ArrayLike<number> | ArrayLike<bigint> | readonly boolean[];

/** What to take from one axis. `null` is all of it, and "..." is all of as many axes as are left over. */
export type Index = number | bigint | Slice | null | "..." | IndexList;

/** One index for each of the first axes, a lone index for the first, or NumPy's notation as text: "3, 0:100, ::2". */
export type Selection = readonly Index[] | number | bigint | Slice | null | string;

/** As in Python: `slice(stop)` or `slice(start, stop, step?)`, with `null` for an open end. */
export function slice(stop?: number | null): Slice;
export function slice(start: number | null | undefined, stop: number | null | undefined, step?: number | null): Slice;
export function slice(...bounds: (number | null | undefined)[]): Slice {
  const [start = null, stop = null, step = null] = bounds.length === 1 ? [null, bounds[0]] : bounds;
  return { start, stop, step };
}

/** Evenly spaced positions on one axis of the array. */
export interface Range {
  axis: number;
  start: number;
  step: number;
  length: number;
}

/** Index lists, taken in step: point i lies at `coordinates[k][i]` on `axes[k]`. */
export interface Points {
  axes: number[];
  coordinates: Float64Array[];
  length: number;
}

/** A selection checked against a shape. */
export interface ResolvedSelection {
  shape: number[];
  /** What each axis of the result runs over. */
  picks: (Range | Points)[];
  /** The position on each axis of the array that a single integer fixed; 0 on the others. */
  origin: number[];
}

const isList = (index: unknown): index is IndexList => Array.isArray(index) || ArrayBuffer.isView(index);
const isInteger = (index: unknown): index is number | bigint => typeof index === "number" || typeof index === "bigint";

function isSlice(index: unknown): index is Slice {
  return typeof index === "object" && index !== null && ("start" in index || "stop" in index || "step" in index);
}

function parseIndex(text: string, whole: string): Index {
  if (text === "...") return text;
  if (/^[-+]?\d+$/.test(text)) return Number(text);
  if (/^\[([-+]?\d+(,[-+]?\d+)*,?)?\]$/.test(text)) return (text.match(/[-+]?\d+/g) ?? []).map(Number);
  if (/^([-+]?\d+)?(:([-+]?\d+)?){1,2}$/.test(text)) {
    const [start, stop, step] = text.split(":").map((bound) => (bound === "" ? null : Number(bound)));
    return slice(start, stop, step);
  }
  throw invalid(`cannot read "${text}" in the selection "${whole}"; write it as in NumPy, such as 3,0:100,::2,[1,5]`);
}

/** @internal Reads what NumPy takes between square brackets. */
export function parseSelection(text: string): Index[] {
  const tight = text.trim().replace(/\s*([,:[\]])\s*/g, "$1");
  // Brackets around it all would be an index list to NumPy, unless there is something in them that no list can hold.
  const bare = /^\[.*(:|\.\.\.|\[).*\]$/.test(tight) && !/^\[[^[\]]*\],/.test(tight) ? tight.slice(1, -1) : tight;
  return bare
    .replace(/,$/, "")
    .split(/,(?![^[]*\])/)
    .map((index) => parseIndex(index, text));
}

/** @internal A position counted from the start; negative ones count from the end. */
function resolvePosition(index: unknown, length: number, axis = 0): number {
  const position = isInteger(index) ? Number(index) : NaN;
  if (!Number.isInteger(position)) throw invalid(`an index must be a whole number, not ${String(index)}`);
  if (position >= -length && position < length) return position < 0 ? position + length : Math.abs(position);
  throw new RawArrayError("OUT_OF_RANGE", `index ${position} is out of range for axis ${axis}, of length ${length}`);
}

export function resolveSlice(bounds: Partial<Slice>, length: number, axis = 0): Range {
  const step = bounds.step ?? 1;
  if (!Number.isInteger(step) || step === 0) throw invalid(`a step must be a whole number other than 0, not ${step}`);
  const [lowest, highest] = step > 0 ? [0, length] : [-1, length - 1];
  const clamp = (bound: number): number => {
    if (Math.trunc(bound) !== bound) throw invalid(`a slice's ends must be whole numbers or null, not ${bound}`);
    return Math.min(highest, Math.max(lowest, bound < 0 ? bound + length : bound));
  };
  const start = clamp(bounds.start ?? (step > 0 ? -Infinity : Infinity));
  const stop = clamp(bounds.stop ?? (step > 0 ? Infinity : -Infinity));
  const count = Math.max(0, Math.ceil((stop - start) / step));
  return { axis, start, step: count > 1 ? step : 1, length: count };
}

function resolveList(list: IndexList, length: number, axis: number): Float64Array {
  if (!Array.isArray(list) || list.length === 0 || !list.every((entry) => typeof entry === "boolean")) {
    return Float64Array.from(list as ArrayLike<unknown>, (index) => resolvePosition(index, length, axis));
  }
  if (list.length !== length) throw invalid(`a mask for axis ${axis} needs ${length} booleans, not ${list.length}`);
  return Float64Array.from(list.keys()).filter((position) => list[position]);
}

function pointsOf(lists: Map<number, Float64Array>): Points {
  const lengths = [...lists.values()].map((list) => list.length);
  const length = lengths.find((count) => count !== 1) ?? 1;
  if (lengths.some((count) => count !== 1 && count !== length)) {
    throw invalid(`index lists are taken in step and must be equally long; these have ${lengths.join(" and ")}`);
  }
  const spread = (list: Float64Array): Float64Array =>
    list.length === length ? list : new Float64Array(length).fill(list[0]);
  return { axes: [...lists.keys()], coordinates: [...lists.values()].map(spread), length };
}

/** As in NumPy, the points go first when a slice or "..." separates the lists and integers from each other. */
function pointsGoFirst(indices: readonly Index[]): boolean {
  const isAdvanced = (index: Index): boolean => isList(index) || isInteger(index);
  return !indices.slice(indices.findIndex(isAdvanced), indices.findLastIndex(isAdvanced)).every(isAdvanced);
}

function indexPerAxis(indices: readonly Index[], shape: Shape): Index[] {
  const given: Index[] = indices.filter((index) => index !== "...");
  if (indices.length - given.length > 1) throw invalid('a selection can hold "..." only once');
  if (given.length > shape.length) {
    const hint = indices.every(isInteger) ? "; to take several positions of one axis, give them as an inner list" : "";
    throw invalid(`${given.length} indices are too many for shape ${formatShape(shape)}${hint}`);
  }
  const rest = new Array<Index>(shape.length - given.length).fill(null);
  return given.toSpliced(indices.includes("...") ? indices.indexOf("...") : given.length, 0, ...rest);
}

/** @internal A selection as a list of indices that later changes by the caller do not reach. */
export function copySelection(selection: Selection | undefined): Index[] {
  if (selection === undefined || selection === null) return [];
  if (typeof selection === "string") return parseSelection(selection);
  const indices = (Array.isArray(selection) ? selection : [selection]) as Index[];
  return Array.from(indices, (index) =>
    isList(index) ? (index as number[]).slice() : isSlice(index) ? { ...index } : index,
  );
}

/** @internal Applies NumPy's rules. */
export function resolveSelection(selection: Selection | undefined, shape: Shape): ResolvedSelection {
  const indices = copySelection(selection);
  const origin = shape.map(() => 0);
  const picks: (Range | Points)[] = [];
  const lists = new Map<number, Float64Array>();
  let rangesBeforeLists = 0;
  indexPerAxis(indices, shape).forEach((index, axis) => {
    if (isInteger(index)) origin[axis] = resolvePosition(index, shape[axis], axis);
    else if (isList(index)) lists.set(axis, resolveList(index, shape[axis], axis));
    else if (index === null || isSlice(index)) picks.push(resolveSlice(index ?? {}, shape[axis], axis));
    else throw invalid(`index ${axis} must be an integer, a slice(), a list, null or "...", not ${String(index)}`);
    if (lists.size === 0) rangesBeforeLists = picks.length;
  });
  if (lists.size > 0) picks.splice(pointsGoFirst(indices) ? 0 : rangesBeforeLists, 0, pointsOf(lists));
  return { shape: picks.map((pick) => pick.length), picks, origin };
}

/** @internal Which subarray a selection is in, and what it takes from it. */
export function splitSelection([first, ...within]: Index[], count: number): { subarray: number; within: Index[] } {
  if (typeof first === "number" || typeof first === "bigint")
    return { subarray: resolvePosition(first, count), within };
  const message = "a ragged array is indexed by one subarray's number first; subarrays() goes through several";
  throw invalid(message);
}
