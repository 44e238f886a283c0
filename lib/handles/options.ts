import type { DType } from "../array/dtype.js";
import { invalid } from "../array/errors.js";
import type { OutputOptions } from "../ops/output/write-output.js";
import type { RecordLayout } from "../array/records.js";
import type { InputOptions } from "../ops/input/open-input.js";

/** Read only, or read and write. */
export type Mode = "r" | "r+";

/** @internal */
export function checkedMode(mode: unknown = "r"): Mode {
  if (mode === "r" || mode === "r+") return mode;
  const message = `the mode must be "r" or "r+", not "${String(mode)}"; create() and save() make new arrays`;
  throw invalid(message);
}

/** What the caller knows of the array. It narrows the handle's type, and opening fails if it is not so. */
export interface Expectation<T extends DType = DType> {
  dtype?: T;
  ragged?: boolean;
}

export type CopyOptions = OutputOptions;

/** How a flat file makes room ahead. `flush` and `close` cut it back to the rows in use. */
export interface GrowthOptions {
  /** Rows to make room for at once. */
  capacity?: number;
  /** Rows to add room for whenever it is used up. The default is 10,000. */
  growby?: number;
}

export interface OpenOptions<T extends DType = DType>
  extends Omit<InputOptions, "flat">, GrowthOptions, Expectation<T> {
  mode?: Mode;
  /** Gives a quantized file's integers instead of the floats that they stand for. */
  integers?: boolean;
  /** Takes the file as bare values with this layout, whatever it starts with. */
  flat?: Omit<NonNullable<InputOptions["flat"]>, "dtype"> & { dtype: T | RecordLayout };
}

/** @internal */
export function checkGrowth({ capacity, growby }: GrowthOptions, isFlat: boolean, file?: string): void {
  if (!isFlat && (capacity ?? growby) !== undefined) throw invalid("capacity and growby are for flat files only", file);
  for (const [name, rows, least] of [
    ["capacity", capacity, 0],
    ["growby", growby, 1],
  ] as const) {
    if (rows === undefined || (Number.isSafeInteger(rows) && rows >= least)) continue;
    throw invalid(`${name} must be a whole number of rows from ${least} up, not ${String(rows)}`, file);
  }
}
