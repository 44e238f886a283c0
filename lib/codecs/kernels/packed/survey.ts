// A look at a few narrow samples and their neighbours, which tells what kind of picture a chunk is.
import { scattered } from "./estimate";
import { height, interleaved, pixelStep, sampleCount, setLayout, width } from "./layout";
import { largestSample } from "./values/map";

export const PROBES = 384;

let samples: usize = 0;
/** The distances to a sample's neighbours. */
export let west: i32 = 0;
export let north: i32 = 0;
/** The probes that equal their neighbours to the west and north, and those that equal no neighbour. */
let flat: i32 = 0;
let lone: i32 = 0;
/** The neighbours that differ from their probe, and those that differ by more than 3. */
let changes: i32 = 0;
let jumps: i32 = 0;
/** How often the adjacent sample is nearer in value than the one beyond it, and how often it is farther. */
let nearer: i32 = 0;
let farther: i32 = 0;

/** @inline */
export function surveyed(position: i32): i32 {
  return <i32>load<u16>(samples + 2 * position);
}

/** A position with two rows before it. @inline */
export function probeAt(probe: i32): i32 {
  return 2 * north + scattered(probe, sampleCount - 2 * north - west);
}

/** @inline */
function compareAlong(position: i32, step: i32): void {
  const adjacent = abs(surveyed(position) - surveyed(position - step));
  const beyond = abs(surveyed(position) - surveyed(position - 2 * step));
  changes += <i32>(adjacent > 0);
  jumps += <i32>(adjacent > 3);
  nearer += <i32>(adjacent < beyond);
  farther += <i32>(adjacent > beyond);
}

/** False if the chunk is too small to tell. */
export function survey(narrowSamples: usize): bool {
  samples = narrowSamples;
  west = pixelStep();
  north = height > 1 ? west * width : 2 * west;
  if (sampleCount < 2 * north + west + PROBES) return false;
  flat = lone = changes = jumps = nearer = farther = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const position = probeAt(probe);
    const sample = surveyed(position);
    const alike = <i32>(sample == surveyed(position - west)) + <i32>(sample == surveyed(position - north));
    flat += alike >> 1;
    lone += (<i32>(alike == 0)) & (<i32>(sample != surveyed(position + west)));
    compareAlong(position, west);
    compareAlong(position, north);
  }
  return true;
}

/** Whether adjacent samples are about as alike as those two apart. */
export function looksLikeNoise(): bool {
  return 5 * (nearer - farther) <= nearer + farther + 40 && !looksLikeMosaic();
}

/** Whether most samples repeat a neighbour, and the others do not look like the small steps of a smooth picture. */
export function looksLikeRegions(): bool {
  if (100 * flat >= 60 * PROBES && 100 * lone <= 3 * PROBES) return true;
  const hasEdges = largestSample < 16 || 4 * jumps > 3 * changes;
  return 4 * flat >= PROBES && 3 * lone <= PROBES - flat && hasEdges && !looksLikeNoise();
}

/** Whether like samples are two apart, as under a colour filter. */
export function looksLikeMosaic(): bool {
  return !interleaved && height > 1 && 4 * (farther - nearer) > nearer + farther + 100;
}

/**
 * Takes alternate columns as two channels, and two rows as one, so that neighbours have the same colour. False if the
 * samples are odd in number.
 */
export function separateColours(): bool {
  const rows = sampleCount / width;
  if (rows % 2 == 0) setLayout(sampleCount, width, rows / 2, 2, true);
  else if (width % 2 == 0) setLayout(sampleCount, width / 2, rows, 2, true);
  return interleaved;
}
