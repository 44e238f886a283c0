// The algebra of one column. Its `differences` are the 64 stored parity symbols plus those that its data now gives.
import { divide, LOGS, multiply, ORDER, POWERS } from "./field.js";
import { FIRST_DATA_ROW, PARITY_ROWS } from "./layout.js";

/** Differences left unused when errors are searched for, so that noise passes for a solution only once in 2^32. */
const SPARE = 2;
const PARITY_NUMBERS = Array.from({ length: PARITY_ROWS }, (_, row) => PARITY_ROWS + row);

/** The logarithm of the product of `at + row`, over the rows other than `at`. */
function logOfProduct(at: number, rows: readonly number[]): number {
  let sum = 0;
  for (const row of rows) if (row !== at) sum += LOGS[at ^ row];
  return sum % ORDER;
}

/** Finds what to add to the data's rows, in columns where no rows but these, at most 64, are wrong. */
export class Eraser {
  /** The data's rows among them. */
  readonly rows: number[];
  /** As many intact parity rows, counted from 0. */
  readonly #used: number[];
  readonly #weightLogs: Int32Array;
  readonly #usedLogs: Int32Array;

  constructor(erased: readonly number[]) {
    this.rows = erased.filter((row) => row >= FIRST_DATA_ROW);
    const used = PARITY_NUMBERS.filter((row) => !erased.includes(row)).slice(0, this.rows.length);
    // With the unused parity rows taken as unknown too, each weight is a Lagrange polynomial through 64 rows.
    const unknown = [...this.rows, ...PARITY_NUMBERS.filter((row) => !used.includes(row))];
    const numerators = used.map((row) => logOfProduct(row, unknown));
    this.#weightLogs = new Int32Array(used.length ** 2);
    for (const [index, row] of this.rows.entries()) {
      const denominator = logOfProduct(row, unknown);
      for (let term = 0; term < used.length; term++) {
        const log = numerators[term] + 2 * ORDER - denominator - LOGS[row ^ used[term]];
        this.#weightLogs[index * used.length + term] = log % ORDER;
      }
    }
    this.#used = used.map((row) => row - PARITY_ROWS);
    this.#usedLogs = new Int32Array(used.length);
  }

  /** Puts the correction for each of `rows` at `column` of its target. */
  solve(differences: Uint16Array, targets: readonly Uint16Array[], column: number): void {
    const logs = this.#usedLogs;
    const weights = this.#weightLogs;
    const count = this.rows.length;
    for (let term = 0; term < count; term++) logs[term] = LOGS[differences[this.#used[term]]];
    for (let index = 0; index < count; index++) {
      let sum = 0;
      for (let term = 0; term < count; term++) sum ^= POWERS[logs[term] + weights[index * count + term]];
      targets[index][column] = sum;
    }
  }
}

/** For each power from 0 to 63, the sum of the errors, each times that power of its row's number. */
export function syndromesOf(differences: Uint16Array): Uint16Array {
  const syndromes = new Uint16Array(PARITY_ROWS);
  for (let row = 0; row < PARITY_ROWS; row++) {
    if (differences[row] === 0) continue;
    const step = LOGS[PARITY_ROWS + row];
    for (let power = 0, log = LOGS[differences[row]]; power < PARITY_ROWS; power++) {
      syndromes[power] ^= POWERS[log];
      log = log + step >= ORDER ? log + step - ORDER : log + step;
    }
  }
  return syndromes;
}

/** The coefficients of the shortest recurrence that gives `terms`, by Berlekamp and Massey. */
function shortestRecurrence(terms: Uint16Array): Uint16Array {
  const current = new Uint16Array(terms.length + 1);
  current[0] = 1;
  let earlier = current.slice(0, 1);
  let earlierMiss = 1;
  let shift = 1;
  let length = 0;
  for (let at = 0; at < terms.length; at++, shift++) {
    let miss = 0;
    for (let back = 0; back <= length; back++) miss ^= multiply(current[back], terms[at - back]);
    if (miss === 0) continue;
    const before = 2 * length <= at ? current.slice(0, length + 1) : undefined;
    const factor = divide(miss, earlierMiss);
    for (let back = 0; back < earlier.length; back++) current[back + shift] ^= multiply(factor, earlier[back]);
    if (before) {
      earlier = before;
      earlierMiss = miss;
      shift = 0;
      length = at + 1 - length;
    }
  }
  return current.subarray(0, length + 1);
}

/** The wrong rows besides `erased`. Each costs two parity rows. Undefined if there are too many. */
export function locateErrors(syndromes: Uint16Array, erased: readonly number[], endRow: number): number[] | undefined {
  if (erased.length > PARITY_ROWS - SPARE) return undefined;
  const terms = syndromes.slice();
  for (const row of erased) {
    for (let power = 0; power + 1 < PARITY_ROWS; power++) terms[power] = terms[power + 1] ^ multiply(row, terms[power]);
  }
  const locator = shortestRecurrence(terms.subarray(0, PARITY_ROWS - erased.length));
  const count = locator.length - 1;
  if (2 * count + erased.length > PARITY_ROWS - SPARE) return undefined;
  const wrong: number[] = [];
  for (let row = PARITY_ROWS; row < endRow && wrong.length < count; row++) {
    let value = 0;
    for (let term = 0; term <= count; term++) value = multiply(value, row) ^ locator[term];
    if (value === 0 && !erased.includes(row)) wrong.push(row);
  }
  return wrong.length === count ? wrong : undefined;
}
