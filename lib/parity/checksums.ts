// The checksums of cells, which say where damage lies. They are stored in pages that each have a checksum too.
import { concatBytes, dataViewOf } from "../array/bytes.js";
import { throwIfAborted } from "../array/errors.js";
import { crc32, crc32OfCells } from "../codecs/crc32.js";
import type { ByteSource } from "../io/source.js";
import type { ProgressOptions } from "../stream/progress.js";
import { CELL_BYTES, CELLS_PER_PAGE, type Region } from "./layout.js";

export const PAGE_BYTES = 4 * (CELLS_PER_PAGE + 1);
export const BYTES_UNDER_PAGE = CELLS_PER_PAGE * CELL_BYTES;
const BYTES_AT_ONCE = 16 * BYTES_UNDER_PAGE;

/** A part of a region, with the pages that its bytes give as they are. */
export interface Checked extends Region {
  pages: Uint8Array;
  /** Of the region so far. */
  digest: number;
}

/** Starting from the page's number, the checksum also notices a page in the wrong place. */
export const checksumOfPage = (cellChecksums: Uint8Array, number: number): number => crc32(cellChecksums, number);

export async function* checksumsOf(
  source: ByteSource,
  region: Region,
  { signal, onProgress }: ProgressOptions,
): AsyncGenerator<Checked> {
  const total = region.end - region.start;
  const buffer = new Uint8Array(Math.min(total, BYTES_AT_ONCE));
  for (let done = 0, digest = 0; done < total; done += BYTES_AT_ONCE) {
    throwIfAborted(signal, source.name);
    onProgress?.({ stage: "verifying", file: source.name, done, total });
    const start = region.start + done;
    const bytes = buffer.subarray(0, total - done);
    await source.readInto(bytes, start);
    const parts: Uint8Array[] = [];
    for (let at = 0; at < bytes.length; at += BYTES_UNDER_PAGE) {
      const cells = crc32OfCells(bytes.subarray(at, at + BYTES_UNDER_PAGE), CELL_BYTES);
      const own = new Uint8Array(4);
      dataViewOf(own).setUint32(0, checksumOfPage(cells, (done + at) / BYTES_UNDER_PAGE), true);
      digest = crc32(cells, digest);
      parts.push(cells, own);
    }
    const table = region.table + (done / BYTES_UNDER_PAGE) * PAGE_BYTES;
    yield { start, end: start + bytes.length, table, pages: concatBytes(parts), digest };
  }
}
