import type { Steps } from "../io/fs/durable/steps.js";

/** The rows in each data file: the values, and then a ragged array's indices. */
export type Lengths = readonly number[];

/** How a format records an array's length. All but `lockFolder` is for the holder of the lock. */
export interface Ledger {
  readonly lockFolder: string;
  /** The rows that there is room for, where room is made ahead. */
  readonly capacity?: number;
  /** Clears up after a writer that died, and gives the lengths that are on record. */
  recover(): Steps<Lengths>;
  /** Whether a writer that takes no lock, such as Darr, has made a file longer since. */
  hasGrown(lengths: Lengths): boolean;
  reserve?(stored: number, wanted: number, isExact?: boolean): Steps;
  /** Runs `write`, and then puts `after` on record for good. */
  record(before: Lengths, after: Lengths, write: Steps): Steps;
  /** Puts `before` back on record after `record` has failed. */
  undo(before: Lengths): Steps;
  /** Cuts the files to their recorded lengths. */
  trim(lengths: Lengths): Steps;
}
