// Finds the frames of a stack: how far apart they lie, and where the header between two of them is.
import { type ByteSource, readBytes } from "../io/source.js";
import { firstPixelIn, inWindow, likenessOf, marksOf, rasterCost, reachOf, sampleBitsOf, signalOf } from "./measure.js";
import { cheapest, endOf, type Model, phasesOf, type Range, type Raster, remainderOf, rowBytesOf } from "./model.js";
import { BLOCK, bytesAround, type Stretch } from "./stretches.js";

/** The codec does not predict from a larger frame. */
export const MAX_PERIOD = 2 ** 24 + 2 ** 16;
const MIN_ROWS = 12;
export const MIN_COLUMNS = 12;
export const NARROW_COLUMNS = 64;
const MIN_STACK_BYTES = 2 ** 14;
const PATCH_BYTES = 2 ** 17;
const STEP_BYTES = 2 ** 19;
/** The patch must fit the next frame so much better than anything on the way there. */
const PEAK_RATIO = 1.6;
/** And other patches must agree, by so many standard deviations. */
const PEAK_SPREADS = 6;
const MAX_DOUBTS = 4;
const BLUR_ROWS = 4;
const PATCHES = 12;
const MAX_CHECKS = 128;

async function costAt(source: ByteSource, model: Model, start: number, length: number): Promise<number> {
  const reach = reachOf(model);
  const bytes = await bytesAround(source, start - reach, start + length);
  return inWindow(bytes, (finder) => rasterCost(finder, model, reach, length));
}

/** How well the detail of a patch fits that at each distance, in bytes, from `least` on. */
type Fitter = (least: number, distances: number) => Promise<Int16Array>;

async function fitterFor(source: ByteSource, model: Model, patch: Range, phases: number): Promise<Fitter> {
  const { width, pixel, row } = model;
  const reach = 2 * (pixel + row);
  const detailOf = (bytes: Uint8Array): Int8Array => signalOf(bytes, model, 2 * pixel, 2 * row);
  const detail = detailOf(await bytesAround(source, patch.start, patch.end + reach));
  const marks = marksOf(detail, detail.length);
  return async (least, distances) => {
    const bytes = await bytesAround(source, patch.start + least, patch.end + reach + least + distances);
    const fits = new Int16Array(distances);
    for (let phase = 0; phase < phases; phase++) {
      detailOf(bytes.subarray(phase));
      const likeness = likenessOf(marks, Math.ceil(distances / width));
      for (let shift = 0, at = phase; at < distances; at += width) fits[at] = likeness[shift++];
    }
    return fits;
  };
}

function highestOf(values: ArrayLike<number>, from = 0, to = values.length): number {
  let highest = from;
  for (let at = from + 1; at < Math.min(to, values.length); at++) if (values[at] > values[highest]) highest = at;
  return highest;
}

/** The numbers of rows at which the fit rises again. */
async function* peaksOf(fitter: Fitter, row: number, most: number): AsyncGenerator<number> {
  const fits: number[] = [];
  for (let rows = MIN_ROWS, rival = 0; fits.length * row < most;) {
    const step = Math.ceil(Math.min(STEP_BYTES, most - fits.length * row, (64 + fits.length) * row) / row);
    const more = await fitter(fits.length * row, step * row);
    for (let at = 0; at < more.length; at += row) fits.push(more[highestOf(more, at, at + row)]);
    for (; rows < fits.length - (fits.length * row < most ? BLUR_ROWS : 0); rows++) {
      if (fits[rows] < fits[0] / 16 || highestOf(fits, rows, rows + BLUR_ROWS) > rows) continue;
      if (rival >= rows >> 1 && fits[rows] < PEAK_RATIO * fits[rival]) continue;
      rival = highestOf(fits, rows >> 1, rows - BLUR_ROWS);
      if (fits[rows] > PEAK_RATIO * fits[rival]) yield rows;
    }
  }
}

/**
 * The distance from one frame to the next, or 0. It shows in bytes that come again and again, as a header's do, or
 * else in detail that the next frame has too. `phases` is 1 if the samples keep in step throughout.
 */
export async function findPeriod(source: ByteSource, model: Model, { start, end }: Range, phases = 1): Promise<number> {
  const { width, pixel, row } = model;
  const patchBytes = Math.min(PATCH_BYTES, Math.floor((end - start) / 4));
  if (row < MIN_COLUMNS * pixel || patchBytes < 2 * row) return 0;
  const first = await readBytes(source, start, Math.min(end - start, 2 * STEP_BYTES));
  // Odd bytes may come after every row, too.
  const repeat = inWindow(first, (finder) => finder.steadiestRepeat(first.length, phases > 1 ? row : MIN_ROWS * row));
  if (repeat > 0) return repeat;
  const fitterAt = (at: number, length: number): Promise<Fitter> =>
    fitterFor(source, model, { start: at, end: at + length }, phases);
  let doubts = 0;
  for await (const rows of peaksOf(
    await fitterAt(start, patchBytes),
    row,
    Math.min(MAX_PERIOD, end - start - patchBytes),
  )) {
    // What is pictured may drift from frame to frame, but seldom the same way throughout.
    const least = (rows - BLUR_ROWS) * row;
    const sums = new Int32Array((2 * BLUR_ROWS + 1) * row);
    const step = width * Math.floor(Math.max(0, end - start - patchBytes - rows * row) / PATCHES / width);
    for (let patch = 1; patch <= PATCHES; patch++) {
      const fits = await (await fitterAt(start + patch * step, Math.min(step, patchBytes >> 1)))(least, sums.length);
      for (let at = 0; at < sums.length; at++) sums[at] += fits[at];
    }
    const spread = Math.sqrt(sums.reduce((total, sum) => total + sum * sum, 0) / ((sums.length * phases) / width));
    if (sums[highestOf(sums)] > PEAK_SPREADS * spread) return least + highestOf(sums);
    if (++doubts === MAX_DOUBTS) break;
  }
  return 0;
}

/** For each sample of a period, about how many bits are saved if it is taken for a header in each of `count` frames. */
async function headerGains(
  source: ByteSource,
  model: Model,
  start: number,
  period: number,
  count: number,
): Promise<Int8Array> {
  const { width, pixel } = model;
  const gains = new Int8Array(Math.floor(period / width)).fill(127);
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
      const early = sampleBitsOf(bytes, model);
      const late = period % width === 0 ? early : sampleBitsOf(bytes.subarray(period % width), model);
      for (let sample = 0, at = pixel; sample < samples; sample++) {
        let asBytes = 0;
        for (const end = at + width; at < end; at++) if (bytes[at] !== other[at]) asBytes += 10;
        const bits = Math.min(early[sample], late[sample]);
        gains[done + sample] = Math.min(
          gains[done + sample],
          bits - Math.min(asBytes, width > 1 ? 0.8 * wordBits : 10),
        );
      }
    }
  }
  return gains;
}

/** The bytes of a period that are best taken for a header, such that whole rows are left. */
function headerIn(
  gains: Int8Array,
  { width, row }: Model,
  period: number,
): { offset: number; length: number; gain: number } {
  const gainAt = (sample: number): number => gains[sample % gains.length] - 0.002;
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

/** How far into the range the first row starts, if the step from one row's end to the next stands out, or else a pixel. */
export async function findSeam(source: ByteSource, model: Model, { start, end }: Range): Promise<number> {
  const { width, pixel } = model;
  const row = rowBytesOf(model);
  const from = start + row * Math.floor((end - start) / row / 4);
  const bytes = await bytesAround(source, from - pixel, Math.min(end, from + PATCH_BYTES));
  const rows = Math.floor(bytes.length / row) - 2;
  if (row < NARROW_COLUMNS * pixel || rows < MIN_ROWS) return firstPixelIn(bytes, model);
  const bits = sampleBitsOf(bytes, model);
  const columns = new Int32Array(row / width);
  for (let sample = 0; sample < rows * columns.length; sample++) {
    for (let channel = 0; channel < pixel / width; channel++)
      columns[sample % columns.length] += bits[sample + channel];
  }
  const seam = highestOf(columns);
  const usual = columns.toSorted()[Math.floor(0.9 * columns.length)];
  return columns[seam] > usual + (rows * pixel) / width ? seam * width : firstPixelIn(bytes, model);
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
  // Between the blocks that were costed, the samples may be in another step.
  const costs = await Promise.all(
    phasesOf(model).map((more) => costAt(source, { ...model, row: 0 }, seed + more, BLOCK / 2)),
  );
  if (!isInStep) seed += costs.indexOf(Math.min(...costs));
  const period = await findPeriod(source, model, { start: seed, end }, isInStep ? 1 : width);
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
  const frames = { model, start: first - before * period, rows: frameBytes / row, count, period };
  // A few frames within a long stretch are a pattern in its picture.
  const areMany = count > 1 && 2 * count * period * stretches.length > end - start;
  return areMany && endOf(frames) <= room.end ? frames : undefined;
}
