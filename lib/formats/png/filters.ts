// PNG's row filters. `step` is the bytes in a pixel, at least one, and `above` is the previous row, unfiltered.
import { damagedPng } from "./chunks.js";

export const FILTER = { none: 0, sub: 1, up: 2, average: 3, paeth: 4 } as const;

function paeth(left: number, up: number, corner: number): number {
  const toLeft = Math.abs(up - corner);
  const toUp = Math.abs(left - corner);
  const toCorner = Math.abs(left + up - 2 * corner);
  return toLeft <= toUp && toLeft <= toCorner ? left : toUp <= toCorner ? up : corner;
}

export function unfilterRow(filter: number, row: Uint8Array, above: Uint8Array, step: number): void {
  if (filter === FILTER.sub) {
    for (let at = step; at < row.length; at++) row[at] += row[at - step];
  } else if (filter === FILTER.up) {
    for (let at = 0; at < row.length; at++) row[at] += above[at];
  } else if (filter === FILTER.average) {
    for (let at = 0; at < step; at++) row[at] += above[at] >> 1;
    for (let at = step; at < row.length; at++) row[at] += (row[at - step] + above[at]) >> 1;
  } else if (filter === FILTER.paeth) {
    for (let at = 0; at < step; at++) row[at] += above[at];
    for (let at = step; at < row.length; at++) row[at] += paeth(row[at - step], above[at], above[at - step]);
  } else if (filter !== FILTER.none) {
    throw damagedPng(`a row has the unknown filter ${filter}`);
  }
}

export function applyPaeth(row: Uint8Array, above: Uint8Array, step: number, target: Uint8Array): void {
  for (let at = 0; at < step; at++) target[at] = row[at] - above[at];
  for (let at = step; at < row.length; at++) target[at] = row[at] - paeth(row[at - step], above[at], above[at - step]);
}
