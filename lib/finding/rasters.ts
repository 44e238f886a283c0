// Finds the rasters in a range of bytes: probes give models, and the costs of blocks say where each holds.
import { type ByteSource, readBytes } from "../io/source.js";
import { endOf, findFrames, type Raster, rowBytesOf } from "./frames.js";
import type { Model } from "./measure.js";
import { type Guess, PROBE_BYTES, probeType, withRows } from "./probe.js";
import { BLOCK, findStretches, type Range, remainderOf, type Stretch } from "./stretches.js";

export const MIN_RANGE_BYTES = 2 * BLOCK;
const MAX_PROBES = 32;
const BYTES_PER_PROBE = 2 ** 16;
const MAX_MODELS = 6;
const MAX_HEADER_BYTES = 2 ** 16;
const MAX_FRAME_SEARCHES = 32;

export const nameOf = ({ width, isFloat, bigEndian, pixel, row }: Model): string =>
  [width, isFloat, bigEndian, pixel, row].join();

const isText = (bytes: Uint8Array): boolean =>
  bytes.every((byte) => byte < 127 && (byte > 31 || byte === 10 || byte === 13 || byte === 9)) &&
  bytes.some((byte) => byte === 32 || byte === 10);

async function findModels(source: ByteSource, { start, end }: Range): Promise<Guess[]> {
  const size = end - start;
  const probes = Math.min(MAX_PROBES, Math.ceil(size / BYTES_PER_PROBE));
  const length = Math.min(size, PROBE_BYTES);
  const models = new Map<string, { guess: Guess; votes: number }>();
  for (let number = 0; number < probes; number++) {
    const middle = Math.floor(((number + 0.5) * size) / probes);
    const half = Math.min(length >> 1, middle, size - middle);
    const piece = await readBytes(source, start + middle - half, 2 * half);
    if (isText(piece.subarray(half - BLOCK, half + BLOCK))) continue;
    const typed = probeType(piece);
    const guess = typed && withRows(piece, typed);
    if (!guess) continue;
    const known = models.get(nameOf(guess)) ?? { guess, votes: 0 };
    known.votes++;
    models.set(nameOf(guess), known);
  }
  return [...models.values()]
    .sort((a, b) => b.votes - a.votes)
    .slice(0, MAX_MODELS)
    .map(({ guess }) => guess);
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

function* inRows({ start, end, model }: Stretch, frameRows: number, limit: number): Generator<Raster> {
  const row = rowBytesOf(model);
  // An edge is often found a few bytes too far in.
  const all = Math.floor((Math.min(limit, end + Math.min(64, row >> 2)) - start) / row);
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
  let searches = 0;

  async function settle(stretches: Stretch[], room: Range): Promise<void> {
    if (stretches.length === 0) return;
    const frames = searches++ < MAX_FRAME_SEARCHES ? await findFrames(source, stretches, room) : undefined;
    if (frames && frames.period > frames.rows * rowBytesOf(frames.model)) {
      const before = { start: room.start, end: frames.start };
      const after = { start: endOf(frames), end: room.end };
      await settle(within(stretches, before), before);
      rasters.push(frames);
      return settle(within(stretches, after), after);
    }
    for (const [index, stretch] of stretches.entries())
      rasters.push(...inRows(stretch, frames?.rows ?? 0, stretches[index + 1]?.start ?? room.end));
  }

  const territories = [...territoriesOf(await findStretches(source, range, models))];
  for (const [index, stretches] of territories.entries()) {
    const last = rasters.at(-1);
    await settle(stretches, {
      start: last ? endOf(last) : range.start,
      end: territories[index + 1]?.[0].start ?? range.end,
    });
  }
  return rasters;
}
