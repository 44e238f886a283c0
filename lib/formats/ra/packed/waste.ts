import { encodeChunk } from "../../../codecs/chunk.js";
import type { ByteSource } from "../../../io/source.js";
import type { ArrayReader } from "../../../stream/reader.js";
import { readFromSource } from "../reading.js";
import { BandIndex, bandsIn, gridOf } from "./bands.js";
import type { Commit } from "./commit.js";
import type { Front } from "./front.js";

/** About what a commit and its share of the index take. */
const COMMIT_BYTES = 160;
const WASTEFUL_SHARE = 0.08;

/**
 * Whether a file would be clearly smaller without its flushes. Each ended a band early, and so cost a commit and the
 * prediction from the rows before. That is measured on one tile of the last rows, by coding it `depth` rows deep.
 */
export async function flushesCostMuch(
  source: ByteSource,
  front: Front,
  commit: Commit,
  depth: number,
  open: () => Promise<ArrayReader>,
): Promise<boolean> {
  const bands = bandsIn(commit.entries);
  const extraBands = bands - Math.ceil(commit.rows / depth);
  const tolerated = WASTEFUL_SHARE * commit.end;
  if (extraBands * COMMIT_BYTES > tolerated) return true;
  if (extraBands <= WASTEFUL_SHARE * bands) return false;
  const index = new BandIndex(source, front, commit.depth, commit.entries);
  const { count } = gridOf(front, 0, 1);
  const number = Math.floor(count / 2);
  let row = commit.rows;
  let stored = 0;
  let sampled = 0;
  while (row > 0) {
    const [{ bounds }, first] = await readFromSource(source, index.find(row - 1));
    if (commit.rows - first > depth) break;
    row = first;
    stored = stored + bounds[number + 1] - bounds[number];
    sampled++;
  }
  if (sampled < 2) return false;
  const grid = gridOf(front, row, commit.rows - row);
  const values = await (await open()).readBox(grid.boxOf(number));
  const lossPerBand =
    (count * (stored - encodeChunk(values, grid.tileOf(number), front.codec).payload.length)) / (sampled - 1);
  return extraBands * (COMMIT_BYTES + lossPerBand) > tolerated;
}
