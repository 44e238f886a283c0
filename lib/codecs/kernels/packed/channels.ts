// Moves samples between pixels, whose channels lie together, and a plane for each channel.
import { channels, interleaved, MAX_CHANNELS, planeCount, planeSize, reserveSamples } from "./layout";

/** For each vector that is read, a swizzle that puts its share of samples in their lanes. */
const SWIZZLES = memory.data(16 * MAX_CHANNELS, 16);

/** Green comes first, because it predicts red and blue best. The same swap leads back from a channel to its plane. */
function channelOfPlane(plane: i32): i32 {
  const channel = plane % channels;
  return channels >= 3 && channel < 2 ? 1 - channel : channel;
}

function route(vector: i32, fromLane: i32, toLane: i32): void {
  store<u16>(SWIZZLES + 16 * vector + 2 * toLane, 0x0100 + 0x0202 * fromLane);
}

/** For each eight pixels of a frame, makes one vector out of `channels` vectors that lie `apart`. */
function gather(from: usize, apart: usize, fromStep: usize, to: usize, toStep: usize): void {
  const third = min(2, channels - 1) * apart;
  const fourth = min(3, channels - 1) * apart;
  for (let left = planeSize(); left > 0; left -= 8, from += fromStep, to += toStep) {
    const early = v128.or(
      i8x16.swizzle(v128.load(from), v128.load(SWIZZLES)),
      i8x16.swizzle(v128.load(from + apart), v128.load(SWIZZLES, 16)),
    );
    const late = v128.or(
      i8x16.swizzle(v128.load(from + third), v128.load(SWIZZLES, 32)),
      i8x16.swizzle(v128.load(from + fourth), v128.load(SWIZZLES, 48)),
    );
    v128.store(to, v128.or(early, late));
  }
}

function frameStart(plane: i32): usize {
  return 2 * (plane - (plane % channels)) * planeSize();
}

function copySpaced(from: usize, fromStep: usize, to: usize, toStep: usize): void {
  for (let left = planeSize(); left > 0; left--, from += fromStep, to += toStep) store<u16>(to, load<u16>(from));
}

/** Copies `size` bytes from each of `count` places. */
export function copySpacedBytes(from: usize, fromStep: usize, to: usize, toStep: usize, size: usize, count: i32): void {
  for (; count > 0; count--, from += fromStep, to += toStep) {
    if (size == 2) store<u16>(to, load<u16>(from));
    else for (let byte: usize = 0; byte < size; byte++) store<u8>(to + byte, load<u8>(from + byte));
  }
}

/** Where the first sample of a plane lies among pixels of more than MAX_CHANNELS, which keep their order. */
function bandStart(plane: i32): usize {
  return frameStart(plane) + 2 * (plane % channels);
}

/** Each plane's last vector spills into the next plane, which is written later. */
export function splitIntoPlanes(samples: usize): usize {
  if (!interleaved) return samples;
  const planes = reserveSamples();
  for (let plane = 0; plane < planeCount(); plane++) {
    if (channels > MAX_CHANNELS) {
      copySpaced(samples + bandStart(plane), 2 * channels, planes + 2 * plane * planeSize(), 2);
      continue;
    }
    memory.fill(SWIZZLES, 0xff, 16 * MAX_CHANNELS);
    for (let pixel = 0; pixel < 8; pixel++) {
      const place = pixel * channels + channelOfPlane(plane);
      route(place >> 3, place & 7, pixel);
    }
    gather(samples + frameStart(plane), 16, 16 * channels, planes + 2 * plane * planeSize(), 16);
  }
  return planes;
}

export function joinPlanes(planes: usize): usize {
  if (!interleaved) return planes;
  const samples = reserveSamples();
  for (let pass = 0; pass < planeCount(); pass++) {
    if (channels > MAX_CHANNELS) {
      copySpaced(planes + 2 * pass * planeSize(), 2, samples + bandStart(pass), 2 * channels);
      continue;
    }
    const vector = pass % channels;
    memory.fill(SWIZZLES, 0xff, 16 * MAX_CHANNELS);
    for (let lane = 0; lane < 8; lane++) {
      const place = 8 * vector + lane;
      route(channelOfPlane(place % channels), place / channels, lane);
    }
    gather(planes + frameStart(pass), 2 * planeSize(), 16, samples + frameStart(pass) + 16 * vector, 16 * channels);
  }
  return samples;
}
