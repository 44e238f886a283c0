// How the samples of the current chunk form pictures: frames of `channels` planes, each `height` by `width`.
import { reserve } from "../shared/arena";
import { demand, readBounded, readByte, writeByte, writeVarint } from "./stream";

export const MAX_CHANNELS = 4;
/** As many channels as an extended layout can have. */
export const MAX_BANDS = 32;
const INTERLEAVED = 8;

export let sampleCount: i32 = 0;
export let width: i32 = 0;
export let height: i32 = 0;
export let channels: i32 = 0;
/** Whether a pixel's channels lie together in the array, rather than in a plane each. */
export let interleaved: bool = false;

export function setLayout(count: i32, columns: i32, rows: i32, channelCount: i32, together: bool): void {
  sampleCount = count;
  width = columns;
  height = rows;
  channels = channelCount;
  interleaved = together;
}

/** @inline */
export function planeSize(): i32 {
  return width * height;
}

/** @inline */
export function planeCount(): i32 {
  return sampleCount / planeSize();
}

export function writeLayout(isExtended: bool): void {
  writeVarint(width);
  writeVarint(height);
  if (isExtended) writeByte(channels);
  writeByte(isExtended ? <i32>interleaved : channels | (interleaved ? INTERLEAVED : 0));
}

export function readLayout(count: i32, isExtended: bool): void {
  const columns = readBounded(count);
  const rows = readBounded(count);
  const flags = <i32>readByte();
  if (isExtended) setLayout(count, columns, rows, flags, readBounded(1) == 1);
  else setLayout(count, columns, rows, flags & ~INTERLEAVED, (flags & INTERLEAVED) != 0);
  demand(channels <= (isExtended ? MAX_BANDS : MAX_CHANNELS) && <i64>count % (<i64>width * height * channels) == 0);
}

/** The samples from one pixel to the next. @inline */
export function pixelStep(): i32 {
  return interleaved ? channels : 1;
}

/** The plane most like this one: the channel before it, or else itself a frame earlier. Negative if there is none. */
export function firstReference(plane: i32): i32 {
  return plane % channels > 0 ? plane - 1 : plane - channels;
}

/** The next most like it, or the first reference again. */
export function secondReference(plane: i32): i32 {
  const channel = plane % channels;
  const reference = plane - (channel > 1 ? 2 : channel == 1 ? channels : 2 * channels);
  return reference >= 0 ? reference : firstReference(plane);
}

/** Planes that are predicted alike share a role: one for each channel of the first frame, one for each of the rest. */
export function roleOf(plane: i32): i32 {
  return plane < channels ? plane : channels + (plane % channels);
}

export function roleCount(): i32 {
  return min(planeCount(), 2 * channels);
}

/** Room for the samples, after two rows of zeros for predictors that look back from the first row. */
export function reserveSamples(spare: i32 = 0): usize {
  const margin = (<usize>(height > 1 ? 4 * width + 64 : 64)) & ~31;
  const start = reserve(margin + 2 * (sampleCount + spare));
  memory.fill(start, 0, margin);
  return start + margin;
}
