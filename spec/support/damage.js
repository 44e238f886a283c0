// The kinds of damage that 5% of parity must heal. Each takes a file that it may change and a source of numbers.
const SECTOR = 4096;

const zeroed = (file, start, length) => file.fill(0, start, Math.min(file.length, start + length));

export function flipBits(file, random, count) {
  for (let flip = 0; flip < count; flip++) file[Math.floor(random() * file.length)] ^= 1 << Math.floor(random() * 8);
  return file;
}

export function zeroSectors(file, random, share) {
  const sectors = Math.ceil(file.length / SECTOR);
  const chosen = new Set();
  while (chosen.size < Math.ceil(share * sectors)) chosen.add(Math.floor(random() * sectors));
  for (const sector of chosen) zeroed(file, sector * SECTOR, SECTOR);
  return file;
}

export function spoilRun(file, random, share) {
  const length = Math.ceil(share * file.length);
  const start = Math.floor(random() * (file.length - length));
  for (let at = start; at < start + length; at++) file[at] = random() * 256;
  return file;
}

export const HEALABLE = {
  "300 flipped bits": (file, random) => flipBits(file, random, 300),
  "1% of the sectors zeroed": (file, random) => zeroSectors(file, random, 0.01),
  "a run of 2%": (file, random) => spoilRun(file, random, 0.02),
  "the first sector zeroed": (file) => zeroed(file, 0, SECTOR),
  "the last 1% cut off": (file) => file.subarray(0, Math.floor(0.99 * file.length)),
};
