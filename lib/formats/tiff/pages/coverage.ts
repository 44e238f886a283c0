// Finds the bytes of a file that no directory accounts for, such as an instrument's own header.
import { hasSignature } from "../../../array/bytes.js";
import { type ByteSource, readBytes } from "../../../io/source.js";

/** Shorter gaps are padding. */
const MIN_GAP_BYTES = 16;
const MAX_GAPS_READ = 8;
const SAMPLE_BYTES = 2 ** 12;
const HEADER_BYTES = 8;

/** Writers leave zeros, spaces, a spare file header between pages, and GDAL's note on the order of its blocks. */
function isPadding(bytes: Uint8Array): boolean {
  const isUsed = (byte: number): boolean => byte !== 0 && byte !== 0x20;
  return bytes.findLastIndex(isUsed) - bytes.findIndex(isUsed) < HEADER_BYTES || hasSignature(bytes, "GDAL_STRUCTURAL");
}

export class Coverage {
  /** The start of each covered stretch, by its end, so that the next one can join it. */
  readonly #starts = new Map<number, number>();

  add(position: number, length: number): void {
    const joined = this.#starts.has(position) ? position : position - 1;
    const start = this.#starts.get(joined) ?? position;
    this.#starts.delete(joined);
    this.#starts.set(position + length, Math.min(start, this.#starts.get(position + length) ?? start));
  }

  /** In words, if there are such bytes. */
  async describeRest(source: ByteSource): Promise<string | undefined> {
    const gaps: { start: number; length: number }[] = [];
    let covered = 0;
    for (const [end, start] of [...this.#starts, [source.size, source.size]].sort((a, b) => a[1] - b[1])) {
      const length = Math.min(start, source.size) - covered;
      if (length >= MIN_GAP_BYTES) gaps.push({ start: covered, length });
      covered = Math.max(covered, end);
    }
    for (const { start, length } of gaps.toSpliced(MAX_GAPS_READ / 2, gaps.length - MAX_GAPS_READ)) {
      if (isPadding(await readBytes(source, start, Math.min(length, SAMPLE_BYTES)))) continue;
      return `${gaps.reduce((sum, gap) => sum + gap.length, 0)} bytes outside the tags and pixels, as at byte ${start}`;
    }
    return undefined;
  }
}
