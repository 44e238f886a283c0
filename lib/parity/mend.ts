// Works out what the damaged bytes were, column by column.
import { bytesOf, viewAs } from "../array/bytes.js";
import { throwIfAborted } from "../array/errors.js";
import { countLeading } from "../array/lists.js";
import { pauseIfBusy } from "../array/pause.js";
import type { ByteSource } from "../io/source.js";
import { type BandOptions, bandsOf } from "./bands.js";
import { type Layout, PARITY_ROWS } from "./layout.js";
import { Eraser, locateErrors, syndromesOf } from "./solve.js";
import type { Suspect } from "./survey.js";

/** Bytes to add, by exclusive or, to the protected bytes at `position`. */
export type Correct = (change: Uint8Array, position: number) => Promise<void>;

/** The columns of one row that a suspect covers. */
interface Mark {
  row: number;
  first: number;
  end: number;
  suspect: Suspect;
}

/** So many columns are solved before their corrections are handed on. */
const COLUMNS_AT_ONCE = 4096;
/** A bad run this long is a lost sector, most of whose bytes are wrong. A shorter one may be a flipped bit. */
const LONG_RUN_BYTES = 2048;

/** Where the suspects outnumber the parity rows, these are taken as erased, in turn, and the rest is searched for. */
const GUESSES: ((suspect: Suspect) => boolean)[] = [
  ({ isBad }) => isBad,
  ({ isBad, start, end }) => isBad && end - start >= LONG_RUN_BYTES,
  () => false,
];

function firstEndingAfter(suspects: readonly Suspect[], position: number): number {
  return countLeading(suspects, ({ end }) => end <= position);
}

function marksIn(layout: Layout, suspects: readonly Suspect[], offset: number, columns: number): Mark[] {
  const marks: Mark[] = [];
  for (let row = PARITY_ROWS; row < layout.endRow; row++) {
    const start = layout.startOf(row) + offset;
    const end = Math.min(start + 2 * columns, layout.limitOf(row));
    for (let at = firstEndingAfter(suspects, start); start < end && suspects[at]?.start < end; at++) {
      const suspect = suspects[at];
      const from = Math.max(suspect.start, start) - start;
      const to = Math.min(suspect.end, end) - start;
      marks.push({ row, first: Math.floor(from / 2), end: Math.ceil(to / 2), suspect });
    }
  }
  return marks;
}

const rowsOf = (marks: Mark[]): number[] => [...new Set(marks.map(({ row }) => row))];

/** Gives the rows that may be wrong in a column under these marks, as one and the same list wherever it can. */
function wrongRowFinder(marks: Mark[], endRow: number): (differences: Uint16Array) => number[] | undefined {
  const suspected = rowsOf(marks);
  if (suspected.length <= PARITY_ROWS) return () => suspected;
  const guesses = GUESSES.map((isErased) => rowsOf(marks.filter(({ suspect }) => isErased(suspect)))).filter(
    (erased, at, all) => erased.length !== all[at - 1]?.length,
  );
  return (differences) => {
    const syndromes = syndromesOf(differences);
    for (const erased of guesses) {
      const wrong = locateErrors(syndromes, erased, endRow);
      if (wrong) return [...erased, ...wrong];
    }
    return undefined;
  };
}

/** The corrections for some columns, by row. */
class Corrections extends Map<number, Uint16Array> {
  unsolved = 0;

  constructor(readonly columns: number) {
    super();
  }

  of(row: number): Uint16Array {
    const symbols = this.get(row) ?? new Uint16Array(this.columns);
    this.set(row, symbols);
    return symbols;
  }
}

/** `symbols` holds the differences of the first column at 0, `pitch`, and so on. */
function solveColumns(symbols: Uint16Array, pitch: number, marks: Mark[], endRow: number, found: Corrections): void {
  const edges = [...new Set(marks.flatMap(({ first, end }) => [first, end]))].sort((a, b) => a - b);
  const differences = new Uint16Array(PARITY_ROWS);
  for (let edge = 1; edge < edges.length; edge++) {
    const covering = marks.filter(({ first, end }) => first < edges[edge] && end >= edges[edge]);
    if (covering.length === 0) continue;
    const findWrongRows = wrongRowFinder(covering, endRow);
    let last: { wrong: number[]; eraser: Eraser; targets: Uint16Array[] } | undefined;
    for (let column = edges[edge - 1]; column < edges[edge]; column++) {
      let any = 0;
      for (let row = 0; row < PARITY_ROWS; row++) any |= differences[row] = symbols[row * pitch + column];
      if (any === 0) continue;
      const wrong = findWrongRows(differences);
      if (!wrong) {
        found.unsolved++;
        continue;
      }
      if (!last || (wrong !== last.wrong && String(wrong) !== String(last.wrong))) {
        const eraser = new Eraser(wrong);
        last = { wrong, eraser, targets: eraser.rows.map((row) => found.of(row)) };
      }
      last.eraser.solve(differences, last.targets, column);
    }
  }
}

/**
 * Hands every correction that the parity yields to `correct`, and says whether that was all. Without `correct`, it
 * stops at the first column that is past healing. `source` may be the file that is corrected.
 */
export async function mend(
  source: ByteSource,
  layout: Layout,
  suspects: readonly Suspect[],
  options: BandOptions,
  correct?: Correct,
): Promise<boolean> {
  let isWhole = true;
  for await (const { offset, width, rows } of bandsOf(source, layout, PARITY_ROWS, options)) {
    const symbols = viewAs("uint16", rows);
    const pitch = width / 2;
    for (let column = 0; column < pitch; column += COLUMNS_AT_ONCE) {
      await pauseIfBusy();
      throwIfAborted(options.signal, source.name);
      const found = new Corrections(Math.min(COLUMNS_AT_ONCE, pitch - column));
      const marks = marksIn(layout, suspects, offset + 2 * column, found.columns);
      solveColumns(symbols.subarray(column), pitch, marks, layout.endRow, found);
      isWhole &&= found.unsolved === 0;
      if (!isWhole && !correct) return false;
      for (const [row, change] of found) {
        const position = layout.startOf(row) + offset + 2 * column;
        const held = bytesOf(change).subarray(0, Math.max(0, layout.protectedBytes - position));
        if (held.some(Boolean)) await correct?.(held, position);
      }
    }
  }
  return isWhole && suspects.length > 0;
}
