// The index: a list of entries that cover the rows in order. An entry is a band of chunks, or a page with more entries.
import { corrupt } from "../../../array/errors.js";
import { encodeFields, type Field } from "../../../array/fields.js";
import { countLeading } from "../../../array/lists.js";
import { formatShape, type Shape } from "../../../array/shape.js";
import { CHUNK, FRAME_BYTES, MAX_LABEL_BYTES, openFrame, PAGE, type Place } from "../../../codecs/frame.js";
import { bytesAt, type ByteRange, type Extent, isDamage, known, type Reading } from "../reading.js";
import { type Band, withRows } from "../tiles/chunks.js";
import { TileGrid } from "../tiles/grid.js";
import { Fields, malformed } from "./fields.js";
import type { Front } from "./front.js";

export interface BandEntry {
  level: 0;
  rows: number;
  epoch: number;
  /** Where each chunk starts, and where the last one ends. */
  bounds: number[];
}

/** Its entries all have a lower level. */
export interface PageEntry extends ByteRange {
  level: number;
  rows: number;
  bands: number;
}

export type Entry = BandEntry | PageEntry;

const MAX_LEVEL = 64;
const MAX_HELD_PAGES = 256;
/** Far above what is written, where one row of a terabyte takes two megabytes. */
export const MAX_INDEX_BYTES = 2 ** 28;

export const isBand = (entry: Entry): entry is BandEntry => entry.level === 0;
export const rowsIn = (entries: readonly Entry[]): number => entries.reduce((sum, { rows }) => sum + rows, 0);
export const bandsIn = (entries: readonly Entry[]): number =>
  entries.reduce((sum, entry) => sum + (isBand(entry) ? 1 : entry.bands), 0);

export const bandLabel = (row: number, rows: number, epoch: number): Uint8Array => encodeFields([row, rows, epoch]);

export const tileShapeOf = ({ header, rowTile }: Front, rows: number): Shape =>
  header.shape.length > 0 ? [rows, ...rowTile.map((length, axis) => Math.min(length, header.shape[axis + 1]))] : [];

export function gridOf(front: Front, row: number, rows: number): TileGrid {
  const { dtype, shape } = front.header;
  const grid = new TileGrid({ dtype, shape: withRows(shape, rows) }, tileShapeOf(front, rows), row);
  const bound = grid.maxTileBytes;
  if (grid.tileBytes <= bound) return grid;
  throw corrupt(`its tile of shape ${formatShape(grid.tileShape)} is larger than ${bound} bytes`);
}

export function bandOf(front: Front, row: number, rows: number, epoch: number, locate: Band["locate"]): Band {
  return { kind: CHUNK, seed: front.seed, label: bandLabel(row, rows, epoch), grid: gridOf(front, row, rows), locate };
}

export function entryFields(entries: readonly Entry[]): Field[] {
  const fieldsOf = (entry: Entry): number[] =>
    isBand(entry)
      ? [entry.epoch, ...entry.bounds.map((bound, at) => bound - (entry.bounds[at - 1] ?? 0))]
      : [entry.bands, entry.position, entry.length];
  return [entries.length, ...entries.flatMap((entry) => [entry.level, entry.rows, ...fieldsOf(entry)])];
}

/** `depth` is the most rows that a band may have. */
export function readEntries(fields: Fields, front: Front, depth: number, above = MAX_LEVEL): Entry[] {
  const { count, tileBytes } = gridOf(front, 0, depth);
  return fields.list((): Entry => {
    const level = fields.number(above - 1);
    const rows = fields.number(level > 0 ? undefined : depth);
    if (rows === 0) throw malformed();
    if (level > 0) {
      return {
        level,
        rows,
        bands: fields.number(rows),
        position: fields.number(),
        length: fields.number(MAX_INDEX_BYTES),
      };
    }
    const epoch = fields.number();
    const start = fields.number();
    let end = start;
    const ends = fields.list(() => (end += fields.number(FRAME_BYTES + MAX_LABEL_BYTES + tileBytes)), count);
    return { level: 0, rows, epoch, bounds: [start, ...ends] };
  });
}

/** A page and a commit say where they are, so that one that lies within other bytes is not taken for this file's. */
export function placeAt(kind: number, { seed }: Front, position: number): Place {
  return { kind, number: 0, seed, label: encodeFields([position]) };
}

/** Entries with the row at which each starts. */
type Node = { entries: readonly Entry[]; starts: number[] };

function nodeOf(entries: readonly Entry[]): Node {
  let row = 0;
  return { entries, starts: entries.map(({ rows }) => (row += rows) - rows) };
}

/** The last place in a rising list whose number is at most `value`, or -1. */
export function lastAtMost(numbers: readonly number[], value: number): number {
  return countLeading(numbers, (number) => number <= value) - 1;
}

/** Finds bands, reading only the pages that lead to them. */
export class BandIndex {
  readonly #root: Node;
  readonly #pages = new Map<PageEntry, Node>();

  constructor(
    private readonly file: Extent,
    private readonly front: Front,
    private readonly depth: number,
    entries: readonly Entry[],
  ) {
    this.#root = nodeOf(entries);
  }

  /** The band that holds a row, and the band's first row. */
  *find(row: number): Reading<[BandEntry, number]> {
    for (let node = this.#root, first = 0; ;) {
      const at = lastAtMost(node.starts, row - first);
      const entry = node.entries[at];
      first += node.starts[at];
      if (isBand(entry)) return [entry, first];
      node = yield* this.page(entry);
    }
  }

  *bandAt(row: number): Reading<Band> {
    const [{ rows, epoch, bounds }, first] = yield* this.find(row);
    if (bounds[bounds.length - 1] > this.file.size) throw malformed();
    return bandOf(this.front, first, rows, epoch, (number) =>
      known({ position: bounds[number], length: bounds[number + 1] - bounds[number] }),
    );
  }

  *page(entry: PageEntry): Reading<Node> {
    const node = this.#pages.get(entry) ?? nodeOf(yield* this.#read(entry));
    if (this.#pages.size >= MAX_HELD_PAGES) this.#pages.clear();
    this.#pages.set(entry, node);
    return node;
  }

  *#read({ level, rows, bands, position, length }: PageEntry): Reading<Entry[]> {
    try {
      const { payload } = openFrame(yield* bytesAt(this.file, position, length), placeAt(PAGE, this.front, position));
      const entries = readEntries(new Fields(payload), this.front, this.depth, level);
      if (rowsIn(entries) !== rows || bandsIn(entries) !== bands) throw malformed();
      return entries;
    } catch (error) {
      if (!isDamage(error)) throw error;
      throw corrupt("its index is damaged: the checksum does not match; `rawarray repair` makes a new one");
    }
  }
}
