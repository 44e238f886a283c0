import { type LimitOptions, limitOf } from "../../array/limits.js";
import { fingerprint, hasEntries, type Metadata, type MetadataValue } from "../../array/metadata.js";

/** A tag's value in each file, where that differs from its value in the first. */
interface Column {
  first: MetadataValue;
  print: string;
  others: Map<number, MetadataValue>;
  bytes: number;
}

/** A value takes several times its stored size in memory, and the metadata must fit its limit with room to spare. */
const SHARE_OF_LIMIT = 1 / 4;

/** Gathers the tags of a series' files, holding once what they share. A tag that a file lacks is null there. */
export class SliceTags {
  /** The tags that were let go, the largest first, to stay within the limit. */
  readonly dropped = new Set<string>();
  readonly #columns = new Map<string, Column>();
  #count = 0;
  #room: number;

  constructor(options: LimitOptions) {
    this.#room = limitOf("maxMetadataBytes", options) * SHARE_OF_LIMIT;
  }

  /** Gives the file's number. */
  add(tags: Metadata): number {
    for (const key of Object.keys(tags)) {
      if (this.#columns.has(key) || this.dropped.has(key)) continue;
      const first = this.#count === 0 ? tags[key] : null;
      this.#columns.set(key, { first, print: fingerprint(first), others: new Map(), bytes: 0 });
    }
    for (const [key, column] of this.#columns) {
      const value = tags[key] ?? null;
      const print = value === column.first ? column.print : fingerprint(value);
      if (print === column.print && column.others.size === 0) continue;
      // Once a tag varies, it is listed for every file.
      const bytes = print.length + (column.others.size === 0 ? this.#count * column.print.length : 0);
      if (print !== column.print) column.others.set(this.#count, value);
      column.bytes += bytes;
      this.#room -= bytes;
    }
    while (this.#room < 0) this.#dropLargest();
    return this.#count++;
  }

  has(key: string): boolean {
    return this.#columns.has(key);
  }

  #dropLargest(): void {
    const [key, { bytes }] = [...this.#columns].reduce((a, b) => (b[1].bytes > a[1].bytes ? b : a));
    this.#columns.delete(key);
    this.dropped.add(key);
    this.#room += bytes;
  }

  /** The metadata of these files in this order: shared tags once, and the others as lists under `perSlice`. */
  of(numbers: readonly number[]): Metadata {
    const shared: Metadata = {};
    const perSlice: Metadata = {};
    for (const [key, { first, others }] of this.#columns) {
      const values =
        others.size === 0
          ? [first]
          : numbers.map((number) => (others.has(number) ? (others.get(number) as MetadataValue) : first));
      const print = fingerprint(values[0]);
      if (values.some((value) => fingerprint(value) !== print)) perSlice[key] = values;
      else if (values[0] !== null || others.size === 0) shared[key] = values[0];
    }
    return hasEntries(perSlice) ? { ...shared, perSlice } : shared;
  }
}
