// Where everything lies in a block of parity, which docs/parity.md specifies. Positions count from the first
// protected byte, with the block straight after the last, also where the block has a file to itself.
import { dataViewOf, hasSignature } from "../array/bytes.js";
import { throwIfAborted } from "../array/errors.js";
import { crc32 } from "../codecs/crc32.js";
import { type ByteSource, readBytes } from "../io/source.js";
import { isPercent } from "./percent.js";

/** Rows are numbered in groups of this many. The parity rows are group 1, and the data's rows follow. */
export const PARITY_ROWS = 64;
export const FIRST_DATA_ROW = 2 * PARITY_ROWS;
export const CELL_BYTES = 512;
export const CELLS_PER_PAGE = 127;

const MARK = "\xc1RAPAR1\n";
const DESCRIPTION_BYTES = 26;
const ROWS_PER_DESCRIPTION = 4;
/** With it, the parity rows outnumber those in the cells that any 4,096 bytes touch. */
const SHORTEST_ROW_BYTES = 82;
const SEARCH_BYTES = 2 ** 20;

/** Bytes that are cut into cells, and where the checksums of those lie. */
export interface Region {
  start: number;
  end: number;
  table: number;
}

function tableEnd({ start, end, table }: Region): number {
  const cells = Math.ceil((end - start) / CELL_BYTES);
  return table + 4 * (cells + Math.ceil(cells / CELLS_PER_PAGE));
}

export class Layout {
  readonly percent: number;
  readonly rowBytes: number;
  /** One more than the number of the data's last row. */
  readonly endRow: number;
  readonly data: Region;
  readonly parity: Region;
  readonly descriptions: number[] = [];
  /** Where the block ends. */
  readonly end: number;

  constructor(
    readonly protectedBytes: number,
    percent: number,
  ) {
    const hundredths = Math.round(100 * percent);
    const divisor = BigInt(2 * PARITY_ROWS * 10_000);
    const symbols = Number((BigInt(protectedBytes) * BigInt(hundredths) + divisor - 1n) / divisor);
    this.percent = hundredths / 100;
    this.rowBytes = Math.max(SHORTEST_ROW_BYTES, 2 * symbols);
    this.endRow = FIRST_DATA_ROW + Math.ceil(protectedBytes / this.rowBytes);
    const table = this.startOf(FIRST_DATA_ROW - 1) + this.rowBytes;
    this.data = { start: 0, end: protectedBytes, table };
    this.parity = { start: protectedBytes, end: table, table: tableEnd(this.data) };
    for (let row = PARITY_ROWS; row < FIRST_DATA_ROW; row += ROWS_PER_DESCRIPTION) {
      this.descriptions.push(this.startOf(row) - DESCRIPTION_BYTES);
    }
    this.descriptions.push(tableEnd(this.parity));
    this.end = tableEnd(this.parity) + DESCRIPTION_BYTES;
  }

  startOf(row: number): number {
    if (row >= FIRST_DATA_ROW) return (row - FIRST_DATA_ROW) * this.rowBytes;
    const before = row - PARITY_ROWS;
    const descriptions = 1 + Math.floor(before / ROWS_PER_DESCRIPTION);
    return this.protectedBytes + descriptions * DESCRIPTION_BYTES + before * this.rowBytes;
  }

  /** Where the bytes that this row may hold end. The code takes any past that as zeros. */
  limitOf(row: number): number {
    return row >= FIRST_DATA_ROW ? this.protectedBytes : this.parity.end;
  }
}

/** All that a block says of itself. */
export interface Parity {
  layout: Layout;
  /** The CRC of the checksums of the protected bytes' cells. */
  digest: number;
}

export function encodeDescription({ layout, digest }: Parity): Uint8Array {
  const bytes = new Uint8Array(DESCRIPTION_BYTES);
  const view = dataViewOf(bytes);
  bytes.set([...MARK].map((character) => character.charCodeAt(0)));
  view.setBigUint64(8, BigInt(layout.protectedBytes), true);
  view.setUint16(16, Math.round(100 * layout.percent), true);
  view.setUint32(18, digest, true);
  view.setUint32(22, crc32(bytes.subarray(0, 22)), true);
  return bytes;
}

function decodeDescription(bytes: Uint8Array): Parity | undefined {
  if (bytes.length < DESCRIPTION_BYTES || !hasSignature(bytes, MARK)) return undefined;
  const view = dataViewOf(bytes);
  const protectedBytes = Number(view.getBigUint64(8, true));
  const percent = view.getUint16(16, true) / 100;
  const isSound = view.getUint32(22, true) === crc32(bytes.subarray(0, 22));
  if (!isSound || !isPercent(percent) || protectedBytes > 2 ** 51) return undefined;
  return { layout: new Layout(protectedBytes, percent), digest: view.getUint32(18, true) };
}

export interface SearchOptions {
  /** The source is a block by itself, without the bytes that it protects. */
  isDetached?: boolean;
  /** Looks no further back than this position. */
  from?: number;
  signal?: AbortSignal;
}

/**
 * Searches from the end for a copy of the description. A copy counts only where its own layout puts it, so the parity
 * of a file that is stored inside this one is passed over.
 */
export async function findParity(source: ByteSource, options: SearchOptions = {}): Promise<Parity | undefined> {
  const { isDetached, from = 0, signal } = options;
  for (let end = source.size, length = DESCRIPTION_BYTES; end - from >= DESCRIPTION_BYTES; length = SEARCH_BYTES) {
    throwIfAborted(signal, source.name);
    const start = Math.max(from, end - length);
    const bytes = await readBytes(source, start, end - start);
    for (let at = bytes.indexOf(MARK.charCodeAt(0)); at >= 0; at = bytes.indexOf(MARK.charCodeAt(0), at + 1)) {
      const found = bytes[at + 1] === MARK.charCodeAt(1) ? decodeDescription(bytes.subarray(at)) : undefined;
      const before = isDetached ? (found?.layout.protectedBytes ?? 0) : 0;
      // A scrap of a block heals nothing, and must not claim terabytes.
      if (found?.layout.descriptions.includes(before + start + at) && before <= 1e4 * source.size) return found;
    }
    end = start + DESCRIPTION_BYTES - 1;
  }
  return undefined;
}

/** The parity of an undamaged file, for the price of one small read. */
export function parityAtEnd(source: ByteSource): Promise<Parity | undefined> {
  return findParity(source, { from: Math.max(0, source.size - DESCRIPTION_BYTES) });
}
