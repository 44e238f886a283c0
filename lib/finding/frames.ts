// Finds the frames of a stack: how far apart they lie, and where the header between two of them is.
import { memoryView } from "../codecs/kernel.js";
import { type ByteSource, readBytes } from "../io/source.js";
import { cheapest, inWindow, likenessOf, marksOf, type Model, rasterCost, reachOf, signalOf } from "./measure.js";
import type { Guess } from "./probe.js";
import { BLOCK, bytesAround, type Range, remainderOf, type Stretch } from "./stretches.js";

/** `count` frames of whole rows, whose starts are `period` bytes apart. */
export interface Raster {
  model: Guess;
  start: number;
  rows: number;
  count: number;
  period: number;
}

/** The codec does not predict from a larger frame. */
const MAX_PERIOD = 2 ** 24 + 2 ** 16;
const MIN_ROWS = 12;
const MIN_COLUMNS = 12;
const MIN_STACK_BYTES = 2 ** 14;
const PATCH_BYTES = 2 ** 17;
const STEP_BYTES = 2 ** 19;
/** The patch must fit the next frame so much better than anything on the way there. */
const PEAK_RATIO = 1.6;
const MAX_CHECKS = 128;

export const rowBytesOf = ({ row, pixel }: Model): number => row || pixel;

export const endOf = ({ model, start, rows, count, period }: Raster): number =>
  start + (count - 1) * period + rows * rowBytesOf(model);

async function costAt(source: ByteSource, model: Model, start: number, length: number): Promise<number> {
  const reach = reachOf(model);
  const bytes = await bytesAround(source, start - reach, start + length);
  return inWindow(bytes, (finder) => rasterCost(finder, model, reach, length));
}

/** The shortest distance at which the fine detail after `start` comes again. `phases` is 1 if samples keep in step. */
export async function findPeriod(
  source: ByteSource,
  model: Model,
  { start, end }: Range,
  phases: number,
): Promise<number | undefined> {
  const { width, pixel, row } = model;
  if (row < MIN_COLUMNS * pixel) return undefined;
  const patchBytes = Math.min(PATCH_BYTES, Math.floor((end - start) / 4));
  const detailOf = (bytes: Uint8Array): Int8Array => signalOf(bytes, model, 2 * pixel, 2 * row);
  const patchEnd = start + 2 * (pixel + row) + patchBytes;
  if (patchEnd > end) return undefined;
  const marks = marksOf(detailOf(await readBytes(source, start, patchEnd - start)), Math.floor(patchBytes / width));
  const most = Math.min(MAX_PERIOD, end - patchEnd);
  /** For each whole number of rows, the best fit at about that distance. */
  const best: { fit: number; period: number }[] = [];
  for (let base = 0, rows = MIN_ROWS; base < most; base += STEP_BYTES) {
    const step = Math.min(STEP_BYTES, most - base);
    const bytes = await readBytes(source, start + base, patchEnd - start + step);
    for (let phase = 0; phase < phases; phase++) {
      detailOf(bytes.subarray(phase));
      const fits = likenessOf(marks, Math.floor(step / width));
      for (let shift = 0; shift < fits.length; shift++) {
        const period = base + phase + shift * width;
        const held = (best[Math.floor(period / row)] ??= { fit: 0, period });
        if (fits[shift] > held.fit) Object.assign(held, { fit: fits[shift], period });
      }
    }
    for (let rival = 0; rows < best.length - (base + step < most ? 5 : 0); rows++) {
      const { fit, period } = best[rows];
      if (fit < best[0].fit / 12 || (rival > 0 && fit < PEAK_RATIO * best[rival].fit && rival >= rows >> 1)) continue;
      if (best.slice(rows + 1, rows + 5).some((later) => later.fit > fit)) continue;
      rival = rows >> 1;
      for (let earlier = rival; earlier < rows - 4; earlier++) if (best[earlier].fit > best[rival].fit) rival = earlier;
      if (fit > PEAK_RATIO * best[rival].fit) return period;
    }
  }
  return undefined;
}

/** For each sample of a period, about how many bits are saved if it is taken for a header in each of `count` frames. */
async function headerGains(
  source: ByteSource,
  model: Model,
  start: number,
  period: number,
  count: number,
): Promise<Int16Array> {
  const { width, pixel, isFloat, bigEndian } = model;
  const gains = new Int16Array(Math.floor(period / width));
  const wordBits = 8 * Math.min(4, width);
  for (let frame = 0; frame < count; frame++) {
    for (let done = 0; done < gains.length; done += STEP_BYTES / width) {
      const samples = Math.min(STEP_BYTES / width, gains.length - done);
      const from = start + frame * period + done * width - pixel;
      const bytes = await bytesAround(source, from, from + pixel + (samples + 1) * width);
      const other = await bytesAround(
        source,
        from + (frame > 0 ? -period : period),
        from + (frame > 0 ? -period : period) + bytes.length,
      );
      // After a header of odd length, the samples are out of step with those before it.
      const [early, late] = [0, period % width].map((phase) =>
        inWindow(bytes, (finder) => {
          finder.setType(width, isFloat, bigEndian);
          finder.sampleBits(pixel + phase, samples, pixel);
          return memoryView(finder, finder.signalStart(), samples).slice();
        }),
      );
      for (let sample = 0, at = pixel; sample < samples; sample++) {
        let asBytes = 0;
        for (const end = at + width; at < end; at++) if (bytes[at] !== other[at]) asBytes += 10;
        const bits = Math.min(early[sample], late[sample]);
        gains[done + sample] += bits - Math.min(asBytes, width > 1 ? 0.8 * wordBits : 10);
      }
    }
  }
  return gains;
}

/** The bytes of a period that are best taken for a header, such that whole rows are left. */
function headerIn(
  gains: Int16Array,
  { width, row }: Model,
  period: number,
): { offset: number; length: number; gain: number } {
  const gainAt = (sample: number): number => gains[sample % gains.length] - 0.01;
  let likeliest = 0;
  for (let sample = 0, sum = 0, most = 0, length = 0; sample < 1.5 * gains.length; sample++) {
    sum += gainAt(sample);
    length++;
    if (sum <= 0) sum = length = 0;
    if (sum <= most) continue;
    most = sum;
    likeliest = length * width;
  }
  const least = period % row;
  const shorter = least + row * Math.max(0, Math.floor((likeliest - least) / row));
  const lengths = [...new Set([least, shorter, shorter + row])].filter(
    (length) => length === least || length < 0.6 * period,
  );
  const headers = lengths.map((length) => {
    const samples = Math.ceil(length / width);
    const header = { offset: 0, length, gain: -Infinity };
    for (let end = 0, sum = 0; end < gains.length + samples; sum += gainAt(end++)) {
      if (end > samples) sum -= gainAt(end - samples - 1);
      if (end >= samples && sum > header.gain) Object.assign(header, { offset: (end - samples) * width, gain: sum });
    }
    return header;
  });
  return cheapest(headers, ({ gain }) => -gain);
}

/** How many of the steps from 1 to `most` hold, as far as a few checks show. */
async function stepsThatHold(most: number, holds: (step: number) => Promise<boolean>): Promise<number> {
  let good = 0;
  for (let stride = Math.ceil(most / MAX_CHECKS); good < most && stride > 0;) {
    const step = Math.min(most, good + stride);
    if (await holds(step)) good = step;
    else stride >>= 1;
  }
  return good;
}

/** The frames that go on evenly from a lively place in these stretches. They stay within `room`. */
export async function findFrames(source: ByteSource, stretches: Stretch[], room: Range): Promise<Raster | undefined> {
  const { model, start } = stretches[0];
  const { width, row } = model;
  const { end } = stretches[stretches.length - 1];
  if (end - start < MIN_STACK_BYTES || row === 0) return undefined;
  let seed = start;
  for (let part = 0, most = 0; part < 8; part++) {
    const near = start + Math.floor((part * Math.min(end - start, 4 * MAX_PERIOD)) / 32);
    const home = stretches.find((stretch) => stretch.end > near) ?? stretches[0];
    const at = Math.max(home.start, near + remainderOf(home.start - near, width));
    const cost = await costAt(source, model, at + 2 * row, 4 * BLOCK);
    if (cost <= 1.5 * most) continue;
    most = cost;
    seed = at;
  }
  const isInStep = stretches.every((stretch) => (stretch.start - start) % width === 0);
  const period = (await findPeriod(source, model, { start: seed, end }, isInStep ? 1 : width)) ?? 0;
  if (period === 0) return undefined;
  const folded = Math.max(1, Math.min(6, Math.floor(Math.min(end - seed, MAX_PERIOD) / period)));
  const { offset, length } = headerIn(await headerGains(source, model, seed, period, folded), model, period);
  const frameBytes = period - length;
  const first = seed + offset + length;

  // Bytes that two headers share, and that stand out from the byte before, tell a header that is in its place.
  const headerBefore = (frame: number): Promise<Uint8Array> =>
    bytesAround(source, first + frame * period - Math.min(length, 4 * BLOCK) - 1, first + frame * period);
  const known = await headerBefore(0);
  const second = await headerBefore(first + period + frameBytes / 2 < end ? 1 : -1);
  const telling = [...known.keys()].filter((at) => at > 0 && known[at] === second[at] && known[at] !== known[at - 1]);
  async function holds(frame: number): Promise<boolean> {
    const header = await headerBefore(frame);
    if (telling.length > 1) return 2 * telling.filter((at) => header[at] === known[at]).length >= telling.length;
    const middle = first + frame * period + row * Math.floor(frameBytes / row / 2);
    const cost = await costAt(source, model, middle, Math.min(frameBytes >> 1, 4 * BLOCK));
    return cost <= 1.1 * (await costAt(source, model, middle + 1, Math.min(frameBytes >> 1, 4 * BLOCK))) || width === 1;
  }
  const lowest = Math.max(room.start, start - frameBytes / 2);
  const highest = Math.min(room.end, end + frameBytes / 2) - frameBytes;
  const mostBefore = Math.floor((first - lowest) / period);
  // The first frame follows the file's own header, so it is taken on the word of the second.
  const before = await stepsThatHold(mostBefore, (step) => holds(1 - step));
  const after = first > highest ? -1 : await stepsThatHold(Math.floor((highest - first) / period), holds);
  const count = before + 1 + after;
  return count > 1 ? { model, start: first - before * period, rows: frameBytes / row, count, period } : undefined;
}
