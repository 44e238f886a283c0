import { invalid } from "../array/errors.js";

/** With less, the rows would outnumber the field's elements. */
const LEAST_PERCENT = 0.1;

export const isPercent = (percent: number): boolean => percent >= LEAST_PERCENT && percent <= 100;

export function checkPercent(percent: unknown): void {
  if (percent === undefined || percent === 0 || (typeof percent === "number" && isPercent(percent))) return;
  throw invalid(
    `parity is a percentage from ${LEAST_PERCENT} to 100, such as 5, or 0 for none; got ${String(percent)}`,
  );
}
