// Divides bytes into stretches, each of which one model reads best, and those that are left to the general compressor.
import { type ByteSource, readBytes } from "../io/source.js";
import { inWindow, rasterCost, reachOf } from "./measure.js";
import { type Model, phasesOf, type Range, remainderOf } from "./model.js";
import { type Guess, NOISE_BITS } from "./probe.js";

export interface Stretch extends Range {
  model: Guess;
}

/** A model, with where in the source its samples start. State 0 is the general compressor. */
type State = { model: Guess; phase: number } | undefined;

export const BLOCK = 1024;
/** Of a longer range only so many blocks are costed. The changes between them are found by halving. */
export const SAMPLED_BLOCKS = 1024;
const BLOCKS_AT_ONCE = 256;
/** What the general compressor has seen before a block that is costed alone. */
const HISTORY_BYTES = 4096;
/** The codecs beat their estimate by more than the general compressor does. */
const GENERAL_HANDICAP = 1.15;
/** Below what any model's estimate makes of noise. */
const NOISE_ESTIMATE = 7.3;
const SWITCH_BITS = 1500;

/** The bytes from `start` to `end`, with zeros for those that the source does not have. */
export async function bytesAround(source: ByteSource, start: number, end: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(end - start);
  const from = Math.min(Math.max(0, start), source.size);
  await source.readInto(bytes.subarray(from - start, Math.max(from, Math.min(end, source.size)) - start), from);
  return bytes;
}

/** For each of `count` blocks in a row, the bits that each state needs. */
async function costsOf(source: ByteSource, states: State[], start: number, count: number): Promise<number[][]> {
  const before = Math.max(HISTORY_BYTES, ...states.map((state) => (state ? reachOf(state.model) : 0)));
  return inWindow(await bytesAround(source, start - before, start + count * BLOCK + 8), (finder) => {
    finder.forgetMatches();
    finder.generalBits(before - HISTORY_BYTES, HISTORY_BYTES);
    return Array.from({ length: count }, (_, block) => {
      const offset = before + block * BLOCK;
      const bits = finder.generalBits(offset, BLOCK) / BLOCK;
      const general = bits > NOISE_BITS ? NOISE_ESTIMATE : Math.min(NOISE_BITS, GENERAL_HANDICAP * bits);
      const costs = states.map((state) => {
        if (!state) return general;
        const { model, phase } = state;
        return rasterCost(finder, model, offset + remainderOf(phase - start, model.width), BLOCK);
      });
      // Numbering the values helps only where they are like those of the probe, and must not favour one model.
      const best = costs.indexOf(Math.min(...costs.slice(1)), 1);
      const model = states[best]?.model;
      const share = model && costs[best] < Math.max(5.5, model.estimate + 3 / model.width) ? model.share : 1;
      return costs.map((cost, state) => BLOCK * (state > 0 ? cost * share : cost));
    });
  });
}

/** The state of each block on the cheapest way through them all. */
function cheapestPath(costs: number[][]): number[] {
  let totals = costs[0].map((_, state): number => (state > 0 ? SWITCH_BITS / 2 : 0));
  const origins = costs.map((block) => {
    const leader = totals.indexOf(Math.min(...totals));
    const switched = totals[leader] + SWITCH_BITS;
    const from = totals.map((total, state) => (total <= switched ? state : leader));
    totals = totals.map((total, state) => Math.min(total, switched) + block[state]);
    return from;
  });
  const path = [totals.indexOf(Math.min(...totals))];
  for (let block = costs.length - 1; block > 0; block--) path.push(origins[block][path[path.length - 1]]);
  return path.reverse();
}

/** The byte near `at`, within the range, where bytes stop being like those further `inward` (1 or -1). */
async function edgeNear(
  source: ByteSource,
  { width }: Model,
  at: number,
  inward: number,
  inner: number,
  outer: number,
): Promise<number> {
  const depth = Math.min(8 * BLOCK, inner);
  const margin = Math.min(2 * BLOCK, outer);
  const doubtful = Math.min(BLOCK, width * Math.floor(depth / 4 / width));
  const bytes = await readBytes(source, at - (inward > 0 ? margin : depth), margin + depth);
  if (inward < 0) bytes.reverse();
  const counts = new Uint16Array(256 * width);
  const keyAt = (index: number): number => 256 * (index % width) + bytes[index];
  for (let index = margin + doubtful; index < bytes.length; index++) counts[keyAt(index)]++;
  // Neighbouring values count too, so that a slightly brighter row is no surprise.
  const surprises = Float32Array.from(counts, (count, key) => {
    return -Math.log2(count + 0.02 + ((counts[key - 1] ?? 0) + (counts[key + 1] ?? 0)) / 4);
  });
  const usual = counts.reduce((sum, count, key) => sum + count * surprises[key], 0) / (depth - doubtful);
  let cut = 0;
  for (let index = 0, sum = 0, most = 0; index < margin + 2 * doubtful; index++) {
    sum += surprises[keyAt(index)] - usual - 1;
    if (sum <= most) continue;
    most = sum;
    cut = index + 1;
  }
  return at + inward * (cut - margin);
}

export async function findStretches(
  source: ByteSource,
  range: Range,
  models: Guess[],
  samples = SAMPLED_BLOCKS,
): Promise<Stretch[]> {
  const states: State[] = [undefined, ...models.flatMap((model) => phasesOf(model).map((phase) => ({ model, phase })))];
  const blocks = Math.floor((range.end - range.start) / BLOCK);
  const stride = blocks > 4 * samples ? Math.ceil(blocks / samples) : 1;
  const costs: number[][] = [];
  // Even steps could meet every other frame at the same place, and miss all that lies between.
  const blockOf = (sample: number): number =>
    Math.min(blocks - 1, Math.floor((sample + ((sample * sample * Math.SQRT2) % 1)) * stride));
  for (let sample = 0; sample * stride < blocks; sample = costs.length) {
    const count = stride > 1 ? 1 : Math.min(BLOCKS_AT_ONCE, blocks - sample);
    costs.push(...(await costsOf(source, states, range.start + blockOf(sample) * BLOCK, count)));
  }
  const path = cheapestPath(costs);

  async function changeBefore(sample: number): Promise<number> {
    if (sample === 0 || sample === path.length) return sample === 0 ? range.start : range.end;
    let low = blockOf(sample - 1);
    let high = blockOf(sample);
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      const [cost] = await costsOf(source, states, range.start + middle * BLOCK, 1);
      if (cost[path[sample - 1]] <= cost[path[sample]]) low = middle;
      else high = middle;
    }
    return range.start + high * BLOCK;
  }

  const stretches: Stretch[] = [];
  let from = range.start;
  for (let sample = 1; sample <= path.length; sample++) {
    const state = states[path[sample - 1]];
    if (path[sample] === path[sample - 1]) continue;
    const to = await changeBefore(sample);
    if (state) {
      const { model, phase } = state;
      const done = stretches.at(-1)?.end ?? range.start;
      const first = Math.max(done, await edgeNear(source, model, from, 1, to - from, from - range.start));
      const last = await edgeNear(source, model, to, -1, to - from, range.end - to);
      const start = first + remainderOf(phase - first, model.width);
      const end = last - remainderOf(last - phase, model.width);
      if (end - start >= BLOCK) stretches.push({ start, end, model });
    }
    from = to;
  }
  return stretches;
}
