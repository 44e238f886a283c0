// Compares a file with the checksums in its parity, to learn which of its bytes to doubt.
import { dataViewOf } from "../array/bytes.js";
import { type ByteSource, readBytes } from "../io/source.js";
import type { ProgressOptions } from "../stream/progress.js";
import { BYTES_UNDER_PAGE, checksumOfPage, checksumsOf, PAGE_BYTES } from "./checksums.js";
import { CELL_BYTES, encodeDescription, type Parity, type Region } from "./layout.js";

/** A run of cells that may be damaged. */
export interface Suspect {
  start: number;
  end: number;
  /** Its checksums fail. Otherwise they are lost, and it may be intact. */
  isBad: boolean;
}

export interface Survey {
  /** In order. Every other byte of the rows is right. */
  suspects: Suspect[];
  isDataIntact: boolean;
  isBlockIntact: boolean;
}

/** It bounds the memory. All that lies past so many runs counts as unchecked. */
const MOST_SUSPECTS = 2 ** 20;

const TABLE_BYTES_AT_ONCE = 2 ** 20;

const areEqual = (a: Uint8Array, b: Uint8Array): boolean => a.every((byte, at) => byte === b[at]);

function addSuspect(suspects: Suspect[], { start, end, isBad }: Suspect): void {
  const last = suspects.at(-1);
  if (last && suspects.length === MOST_SUSPECTS) Object.assign(last, { end, isBad: false });
  else if (last?.end === start && last.isBad === isBad) last.end = end;
  else suspects.push({ start, end, isBad });
}

/** `source` reads as zeros where it is cut off, which is from `cut` on. */
export async function survey(
  source: ByteSource,
  cut: number,
  parity: Parity,
  options: ProgressOptions,
): Promise<Survey> {
  const { layout } = parity;
  const suspects: Suspect[] = [];
  let isBlockIntact = true;
  let held: { position: number; bytes: Uint8Array } = { position: 0, bytes: new Uint8Array(0) };

  /** Far ahead, so that a disk or a server seldom has to turn from the data to the table. */
  async function readTable(position: number, length: number): Promise<Uint8Array> {
    if (position + length > held.position + held.bytes.length) {
      held = {
        position,
        bytes: await readBytes(source, position, Math.min(TABLE_BYTES_AT_ONCE, layout.end - position)),
      };
    }
    return held.bytes.subarray(position - held.position, position - held.position + length);
  }

  async function compare(region: Region, watching: ProgressOptions): Promise<number> {
    let digest = 0;
    for await (const checked of checksumsOf(source, region, watching)) {
      digest = checked.digest;
      const storedPages = await readTable(checked.table, checked.pages.length);
      const found = dataViewOf(checked.pages);
      const stored = dataViewOf(storedPages);
      for (let at = 0, start = checked.start; start < checked.end; at += PAGE_BYTES, start += BYTES_UNDER_PAGE) {
        const own = Math.min(at + PAGE_BYTES, storedPages.length) - 4;
        const number = (start - region.start) / BYTES_UNDER_PAGE;
        const isTrusted = stored.getUint32(own, true) === checksumOfPage(storedPages.subarray(at, own), number);
        isBlockIntact &&= isTrusted;
        for (let word = at, cell = start; word < own; word += 4, cell += CELL_BYTES) {
          // A checksum that matches is good even in a damaged page.
          if (found.getUint32(word) === stored.getUint32(word)) continue;
          addSuspect(suspects, {
            start: cell,
            end: Math.min(cell + CELL_BYTES, region.end),
            isBad: isTrusted || cell >= cut,
          });
        }
      }
    }
    return digest;
  }

  const isDataIntact = (await compare(layout.data, options)) === parity.digest;
  if (isDataIntact && suspects.length > 0) isBlockIntact = false;
  if (isDataIntact) suspects.length = 0;
  await compare(layout.parity, { signal: options.signal });
  const description = encodeDescription(parity);
  const last = await readTable(layout.end - description.length, description.length);
  isBlockIntact &&= areEqual(description, last) && (suspects.at(-1)?.end ?? 0) <= layout.protectedBytes;
  return { suspects, isDataIntact, isBlockIntact };
}
