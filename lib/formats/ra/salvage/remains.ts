import type { Box } from "../../../array/selecting/box.js";
import type { SectionEntry } from "../packed/sections.js";
import type { Chunks } from "../tiles/chunks.js";
import type { TileGrid } from "../tiles/grid.js";
import type { Tail } from "../trailer/tail.js";

/** What is left of a damaged packed file. */
export interface Remains {
  chunks: Chunks;
  /** The number of intact chunks. */
  found: number;
  lost: Box[];
  tail: Tail;
  /** The originals among them are whole. A member may not be. */
  sections: SectionEntry[];
  /** What is lost besides values, in words. */
  losses: string[];
}

export function lostBoxes(grid: TileGrid, found: Iterable<number>): Box[] {
  const lost: Box[] = [];
  let next = 0;
  for (const number of [...Float64Array.from(found).sort(), grid.count]) {
    if (number > next) lost.push(...grid.boxesOf(next, number));
    next = number + 1;
  }
  return lost;
}
