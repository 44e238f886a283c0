// Finds the rasters in a range of bytes: probes give models, and the costs of blocks say where each holds.
import { type ByteSource, readBytes } from "../io/source.js";
import { findFrames, findSeam, MAX_PERIOD, MIN_COLUMNS, NARROW_COLUMNS } from "./frames.js";
import { generalCostOf } from "./measure.js";
import { endOf, frameBytesOf, type Range, type Raster, remainderOf, rowBytesOf } from "./model.js";
import { type Guess, NOISE_BITS, probe, PROBE_BYTES } from "./probe.js";
import { BLOCK, findStretches, SAMPLED_BLOCKS, type Stretch } from "./stretches.js";

export const MIN_RANGE_BYTES = 2 * BLOCK;
const MAX_PROBES = 32;
const BYTES_PER_PROBE = 2 ** 16;
const MAX_MODELS = 8;
const MAX_SAMPLES = 2 ** 16;
const MAX_HEADER_BYTES = 2 ** 13;
/** Looking for frames costs more for each byte than packing does. */
const MAX_FRAME_SEARCHES = 32;
const FRAME_SEARCH_BYTES = 2 ** 23;

/** By its middle. Pixels can have the values of letters, but then the values beside common ones occur too. */
export function isText(bytes: Uint8Array): boolean {
  const counts = new Uint16Array(128);
  for (const byte of bytes.subarray(Math.max(0, (bytes.length >> 1) - BLOCK)).subarray(0, 2 * BLOCK)) {
    if (byte > 126 || (byte < 32 && byte !== 9 && byte !== 10 && byte !== 13)) return false;
    counts[byte]++;
  }
  return counts.some((count, byte) => count >= 16 && counts[byte - 1] * counts[byte + 1] === 0);
}

async function findModels(source: ByteSource, { start, end }: Range): Promise<Guess[]> {
  const size = end - start;
  const count = Math.min(MAX_PROBES, Math.ceil(size / BYTES_PER_PROBE));
  const places: { middle: number; bits: number }[] = [];
  for (let number = 0; number < count; number++) {
    const middle = Math.floor(((number + 0.5) * size) / count);
    const bytes = await readBytes(source, start + middle - BLOCK, 2 * BLOCK);
    const bits = generalCostOf(bytes);
    if (bits < NOISE_BITS && !isText(bytes)) places.push({ middle, bits });
  }
  const models: Guess[] = [];
  // Lively places say most, and what they find may then do for the dull ones.
  for (const { middle } of places.sort((a, b) => b.bits - a.bits)) {
    const half = Math.min(PROBE_BYTES / 2, middle, size - middle);
    probe(await readBytes(source, start + middle - half, 2 * half), models);
    if (models.length === MAX_MODELS) break;
  }
  return models;
}

/** Stretches of one model with no more than headers between them. */
function* territoriesOf(stretches: Stretch[]): Generator<Stretch[]> {
  let first = 0;
  for (const [index, { model, end }] of stretches.entries()) {
    const next = stretches[index + 1];
    if (next?.model === model && next.start - end <= MAX_HEADER_BYTES) continue;
    yield stretches.slice(first, index + 1);
    first = index + 1;
  }
}

/** What the stretches have within the range. */
function within(stretches: Stretch[], range: Range): Stretch[] {
  return stretches.flatMap(({ start, end, model }) => {
    const from = start >= range.start ? start : range.start + remainderOf(start - range.start, model.width);
    const to = Math.min(end, range.end);
    return to - from >= BLOCK ? [{ start: from, end: to, model }] : [];
  });
}

/** Where stretches are hardly longer than the `stride` between samples, changes were missed, so it looks closer. */
async function withAllChanges(source: ByteSource, stretches: Stretch[], stride: number): Promise<Stretch[]> {
  const [{ start, model }] = stretches;
  const { end } = stretches[stretches.length - 1];
  const samples = Math.ceil((4 * (end - start)) / stride);
  const isDense = stretches.length > 8 && stride > 4 * BLOCK && 16 * stretches.length > samples / 2;
  if (!isDense || samples > MAX_SAMPLES) return stretches;
  const closer = await findStretches(source, { start, end }, [model], samples);
  return closer.length > 0 ? withAllChanges(source, closer, stride / 4) : stretches;
}

function* inRows(stretch: Stretch, knownRows: number | undefined, room: Range): Generator<Raster> {
  const { end, model } = stretch;
  const row = rowBytesOf(model);
  // An edge is often found a few bytes too far in.
  const missing = remainderOf(stretch.start - end, row);
  const isNearlyWhole = missing <= Math.min(64, row >> 2);
  const isLate =
    isNearlyWhole && end + missing > room.end && stretch.start - missing >= room.start && missing % model.pixel === 0;
  const start = isLate ? stretch.start - missing : stretch.start;
  const all = Math.floor((Math.min(room.end, isNearlyWhole ? end + missing : end) - start) / row);
  // The codec takes a narrow raster for a signal. It may be small pictures instead, which a later trial shows.
  const columns = model.row / model.pixel;
  const frameRows =
    knownRows ?? (columns >= MIN_COLUMNS && columns <= NARROW_COLUMNS && all > 16 * columns ? columns : 0);
  const count = frameRows > 0 ? Math.floor(all / frameRows) : 0;
  if (count > 0) yield { model, start, rows: frameRows, count, period: frameRows * row };
  const rows = all - count * frameRows;
  if (rows > 1 && rows * row >= BLOCK)
    yield { model, start: start + count * frameRows * row, rows, count: 1, period: rows * row };
}

/** In the order of their positions, and without overlap. */
export async function findRasters(source: ByteSource, range: Range): Promise<Raster[]> {
  if (range.end - range.start < MIN_RANGE_BYTES) return [];
  const models = await findModels(source, range);
  if (models.length === 0) return [];
  const rasters: Raster[] = [];
  const doneUpTo = (): number => (rasters.length > 0 ? endOf(rasters[rasters.length - 1]) : range.start);
  let searches = 0;
  let searchedBytes = 0;

  async function settle(stretches: Stretch[], room: Range): Promise<void> {
    if (stretches.length === 0) return;
    const maySearch =
      searches++ < MAX_FRAME_SEARCHES && searchedBytes < FRAME_SEARCH_BYTES + (range.end - range.start) / 32;
    const frames = maySearch ? await findFrames(source, stretches, room) : undefined;
    searchedBytes += frames
      ? 4 * frames.period
      : Math.min(MAX_PERIOD, stretches[stretches.length - 1].end - stretches[0].start);
    if (frames && frames.period > frameBytesOf(frames)) {
      const before = { start: room.start, end: frames.start };
      const after = { start: endOf(frames), end: room.end };
      await settle(within(stretches, before), before);
      rasters.push(frames);
      return settle(within(stretches, after), after);
    }
    const all = await withAllChanges(source, stretches, (range.end - range.start) / SAMPLED_BLOCKS);
    for (const [index, stretch] of all.entries()) {
      // An edge that is a little off would put the ends of rows in the middle, and may mix up the channels.
      const seam = await findSeam(source, stretch.model, stretch);
      const earlier = stretch.start + seam - stretch.model.row;
      const isNearer =
        stretch.model.row > 0 && seam > 0.75 * stretch.model.row && earlier >= Math.max(room.start, doneUpTo());
      const start = isNearer ? earlier : stretch.start + seam;
      rasters.push(
        ...inRows({ ...stretch, start }, frames?.rows, {
          start: Math.max(room.start, doneUpTo()),
          end: all[index + 1]?.start ?? room.end,
        }),
      );
    }
  }

  const territories = [...territoriesOf(await findStretches(source, range, models))];
  for (const [index, stretches] of territories.entries()) {
    await settle(stretches, {
      start: doneUpTo(),
      end: territories[index + 1]?.[0].start ?? range.end,
    });
  }
  return rasters;
}
