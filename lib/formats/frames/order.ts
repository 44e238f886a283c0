// The order of frames, by the numbers that people mean in their names. Intl.Collator would differ between machines.
import { abridge } from "../../array/text.js";

/** How the numbers in a folder's names are to be read. */
interface Reading {
  /** "1.5" is one number, and not two counters. */
  hasDecimals: boolean;
  /** A hyphen is a sign even after a letter, as in "z-1". After a separator it always is. */
  hasBareSigns: boolean;
}

interface Parsed {
  name: string;
  /** Text and numbers in turn, as they are spelled, starting and ending with text. */
  parts: string[];
  /** Sorts as the name should. */
  key: string;
  /** The name without its numbers and its ending. */
  pattern: string;
}

const ENDING = /\.[a-z][a-z\d]*(\.(gz|bz2|xz))?$/i;
const DECIMAL = /(?<![\d.])\d+\.(\d+)(?!\.?\d)/g;

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
const numbersOf = ({ parts }: Parsed): string[] => parts.filter((_, at) => at % 2 === 1);

/** With its length in front of it, a number of any size sorts as text does. */
function keyOfNumber(spelled: string): string {
  const plain = /e/i.test(spelled) ? Number(spelled).toFixed(40) : spelled;
  const [, whole = "", fraction = ""] = /^[-+]?0*(\d*)(?:\.(\d*?)0*)?$/.exec(plain) ?? [];
  const digits = whole + fraction;
  if (!plain.startsWith("-") || !digits) return `0${String.fromCharCode(0x4000 + whole.length)}${digits}\x01`;
  return `0${String.fromCharCode(0x3fff - whole.length)}${digits.replace(/\d/g, (digit) => `${9 - Number(digit)}`)}~`;
}

function parseAll(names: readonly string[], { hasDecimals, hasBareSigns }: Reading): Parsed[] {
  const sign = hasBareSigns ? "(?<!\\d)[-+]" : "(?<=^|[-_ =,([])[-+]";
  const decimal = hasDecimals ? "(?<![\\d.])\\d+\\.\\d+(?:e[-+]\\d\\d?)?(?!\\.?\\d)|" : "";
  const number = new RegExp(`((?:${sign})?(?:${decimal}\\d+))`, "i");
  const parsed = names.map((name) => {
    const stem = name.replace(ENDING, "");
    const parts = stem.normalize().split(number);
    const key = parts.map((part, at) => (at % 2 ? keyOfNumber(part) : part.toLowerCase())).join("");
    const pattern = parts.map((part, at) => (at % 2 ? "/" : part.toLowerCase())).join("");
    return { name, parts, key: `${key}\0${name.slice(stem.length).toLowerCase()}`, pattern };
  });
  return parsed.sort((a, b) => compare(a.key, b.key) || compare(a.name, b.name));
}

const countPatterns = (parsed: Parsed[]): number => new Set(parsed.map(({ pattern }) => pattern)).size;
const sameOrder = (a: Parsed[], b: Parsed[]): boolean => a.every(({ name }, at) => name === b[at].name);

/** The likeliest reading, and why another might be meant. */
function chooseReading(names: readonly string[]): { parsed: Parsed[]; doubt?: string } {
  const fractions = names.flatMap((name) => [...name.matchAll(DECIMAL)].map(([, fraction]) => fraction));
  const startsWithZero = fractions.some((fraction) => /^0\d/.test(fraction));
  // Nobody writes 1.9 and then 1.10 for one and a tenth.
  const counts = fractions.some((each) => /^[1-9]\d*0$/.test(each)) && fractions.some((each) => each.length === 1);
  const hasDecimals = startsWithZero || !counts;
  const parsed = parseAll(names, { hasDecimals, hasBareSigns: false });
  if (countPatterns(parsed) > 1) {
    const signed = parseAll(names, { hasDecimals, hasBareSigns: true });
    if (countPatterns(signed) === 1) return { parsed: signed, doubt: "a hyphen was taken for a minus sign" };
  }
  if (startsWithZero || fractions.every(({ length }) => length === fractions[0].length)) return { parsed };
  const isClear = sameOrder(parsed, parseAll(names, { hasDecimals: !hasDecimals, hasBareSigns: false }));
  return {
    parsed,
    doubt: isClear ? undefined : `a dot was taken ${hasDecimals ? "for a decimal point" : "to part two counters"}`,
  };
}

/** Puts frame2 before frame10 and tilt_-20 before tilt_-10, whatever the letter case. */
export const sortNaturally = (names: readonly string[]): string[] =>
  chooseReading(names).parsed.map(({ name }) => name);

/** The whole numbers that a counter has, with the few that its usual step passes over. */
function withGapsFilled(spelled: string[]): string[] {
  if (!spelled.every((each) => /^\d{1,15}$/.test(each))) return spelled;
  const numbers = spelled.map(Number).sort((a, b) => a - b);
  const steps = numbers.slice(1).map((number, at) => number - numbers[at]);
  const step = steps.reduce((least, each) => Math.min(least, each));
  const count = (numbers[numbers.length - 1] - numbers[0]) / step + 1;
  if (steps.some((each) => each % step !== 0) || !(count <= 1.5 * numbers.length)) return spelled;
  const width = spelled.reduce((least, { length }) => Math.min(least, length), Infinity);
  return Array.from({ length: count }, (_, at) => `${numbers[0] + at * step}`.padStart(width, "0"));
}

/** The names that would fill the grid of these counters, where it is mostly full. */
function findMissing(parsed: Parsed[], columns: number[]): string[] {
  const counters = columns.map((column) => withGapsFilled([...new Set(parsed.map(({ parts }) => parts[column]))]));
  if (counters.reduce((size, { length }) => size * length, 1) >= 2 * parsed.length) return [];
  const keyOf = (parts: string[]): string => columns.map((column) => keyOfNumber(parts[column])).join();
  const present = new Set(parsed.map(({ parts }) => keyOf(parts)));
  const grid = counters.reduce(
    (names, counter, at) => names.flatMap((parts) => counter.map((number) => parts.with(columns[at], number))),
    [parsed[0].parts],
  );
  return grid.filter((parts) => !present.has(keyOf(parts))).map((parts) => parts.join(""));
}

/** Of names that differ only in their numbers. */
function describeCounters(parsed: Parsed[]): string[] {
  const valuesAt = (column: number): string[] => parsed.map(({ parts }) => keyOfNumber(parts[column]));
  const varying = [...parsed[0].parts.keys()].filter(
    (column) => column % 2 === 1 && new Set(valuesAt(column)).size > 1,
  );
  // A number that is different in every name, such as a time, leaves no say to those after it.
  const isFlat = varying.length > 0 && new Set(valuesAt(varying[0])).size === parsed.length;
  const columns = isFlat ? varying.slice(0, 1) : varying;
  const missing = findMissing(parsed, columns);
  const twin = parsed.findIndex(
    (each, at) => at > 0 && `${numbersOf(each).map(keyOfNumber)}` === `${numbersOf(parsed[at - 1]).map(keyOfNumber)}`,
  );
  const counters = ["two", "three"][columns.length - 2] ?? columns.length;
  return [
    columns.length > 1 &&
      `the names hold ${counters} counters, and the frames form one flat stack in which the last varies fastest`,
    missing.length > 0 && `${abridge(missing)} ${missing.length > 1 ? "are" : "is"} missing`,
    twin > 0 && `"${parsed[twin - 1].name}" and "${parsed[twin].name}" have the same number`,
    columns.some((column) => parsed.every(({ parts }) => parts[column].startsWith("-"))) &&
      "a hyphen was taken for a minus sign",
  ].filter((doubt) => typeof doubt === "string");
}

/** The names in order, and a warning where that order, or its being complete, is in doubt. */
export function orderFrames(given: readonly string[]): { names: string[]; warning?: string } {
  const { parsed, doubt } = chooseReading(given);
  const names = parsed.map(({ name }) => name);
  const odd = parsed.find(({ pattern }) => pattern !== parsed[0].pattern);
  const hasNumbers = parsed.some(({ parts }) => parts.length > 1);
  const ofNames = odd ? [`"${names[0]}" and "${odd.name}" are not of one series`] : describeCounters(parsed);
  const doubts = [...(doubt ? [doubt] : []), ...(hasNumbers ? ofNames : [])];
  return { names, warning: doubts.length > 0 ? `${doubts.join("; ")}; check the order: ${abridge(names)}` : undefined };
}
