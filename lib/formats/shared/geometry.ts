// From the numbers and units in a format's tags, which may be anything, to axes.
import type { MetadataValue } from "../../array/metadata.js";
import type { Axis } from "../format.js";

const LENGTHS = {
  angstrom: /^(å|angstroms?)$/,
  nanometer: /^(nm|nanomet(er|re)s?)$/,
  micrometer: /^([uµμ]m|microns?|micromet(er|re)s?)$/,
  millimeter: /^(mm|millimet(er|re)s?)$/,
  centimeter: /^(cm|centimet(er|re)s?)$/,
  meter: /^(m|met(er|re)s?)$/,
  kilometer: /^km$/,
  inch: /^(in|inch|inches)$/,
};
const TIMES = {
  nanosecond: /^ns$/,
  microsecond: /^[uµμ]s$/,
  millisecond: /^(ms|msec)$/,
  second: /^(s|sec|seconds?)$/,
  minute: /^(min|minutes?)$/,
  hour: /^(h|hr|hours?)$/,
  day: /^(d|days?)$/,
};

/** A finite number, which may be written as text. */
export function numberIn(value: MetadataValue | undefined): number | undefined {
  const number = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}

export const listIn = (value: MetadataValue | undefined): MetadataValue[] => (Array.isArray(value) ? value : []);

/** A step of 0 says nothing, and a unit that does not suit the axis is left out. */
export function axisOf(name: string | undefined, step?: MetadataValue, unit?: MetadataValue): Axis {
  const size = Math.abs(numberIn(step) ?? 0);
  if (size === 0) return { name };
  const units = Object.entries(name === "t" ? TIMES : LENGTHS);
  return { name, step: size, unit: units.find(([, spellings]) => spellings.test(String(unit).toLowerCase()))?.[0] };
}
