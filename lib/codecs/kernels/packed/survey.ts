// A look at a few narrow samples and their neighbours, which tells what kind of picture a chunk is.
import { reserveZeroed } from "../shared/arena";
import { scattered } from "./estimate";
import { height, interleaved, pixelStep, sampleCount, width } from "./layout";
import { largestSample } from "./values/map";

export const PROBES = 384;

/** Noise: the adjacent sample is the nearer one hardly more often than the one beyond it. */
const NOISE_MOST_LEAD_PERCENT = 20;
const NOISE_LEAD_BY_CHANCE = 8;
/** Colour mosaics: the sample beyond, which has the same colour, is clearly more often the nearer one. */
const MOSAIC_LEAST_LEAD_PERCENT = 25;
const MOSAIC_LEAD_BY_CHANCE = 25;
/** Grain, as from a camera or a scanner: this percentage of the neighbours differ from their probe. */
const GRAIN_LEAST_CHANGE_PERCENT = 80;
/** Masks and large regions: most samples are flat, and almost none is alone. */
const MASK_LEAST_FLAT_PERCENT = 60;
const MASK_MOST_LONE_PERCENT = 3;
/** Small labels: fewer are flat, but the others lie on edges, and the steps there are jumps. */
const LABELS_LEAST_FLAT_PERCENT = 25;
const LABELS_UNEVEN_PER_LONE = 3;
const LABELS_LEAST_JUMP_PERCENT = 75;
/** Smooth pictures take steps up to this size. */
const LARGEST_SMOOTH_STEP = 3;
/** Among fewer values than this, labels too differ by small steps. */
const FEW_LABELS: u64 = 16;

/** What `takeSurvey` found. Nothing changes it afterwards. */
@unmanaged
export class Survey {
  samples: usize;
  /** The distances to a sample's neighbours. */
  west: i32;
  north: i32;
  /** The positions that have two rows before them and a sample after them. */
  room: i32;
  /** The probes that equal their neighbours to the west and north, and those that equal no neighbour. */
  flat: i32;
  lone: i32;
  /** The neighbours that differ from their probe, and those that differ by more than a smooth step. */
  changes: i32;
  jumps: i32;
  /** How often the adjacent sample is nearer in value than the one beyond it, and how often it is farther. */
  nearer: i32;
  farther: i32;
}

/** @inline */
export function surveyed(survey: Survey, position: i32): i32 {
  return <i32>load<u16>(survey.samples + 2 * position);
}

/** @inline */
export function probeAt(survey: Survey, probe: i32): i32 {
  return 2 * survey.north + scattered(probe, survey.room);
}

/** @inline */
function compareAlong(survey: Survey, position: i32, step: i32): void {
  const adjacent = abs(surveyed(survey, position) - surveyed(survey, position - step));
  const beyond = abs(surveyed(survey, position) - surveyed(survey, position - 2 * step));
  survey.changes += <i32>(adjacent > 0);
  survey.jumps += <i32>(adjacent > LARGEST_SMOOTH_STEP);
  survey.nearer += <i32>(adjacent < beyond);
  survey.farther += <i32>(adjacent > beyond);
}

/** Null if the chunk is too small to tell. */
export function takeSurvey(samples: usize): Survey | null {
  const west = pixelStep();
  const north = height > 1 ? west * width : 2 * west;
  const survey = changetype<Survey>(reserveZeroed(offsetof<Survey>()));
  survey.samples = samples;
  survey.west = west;
  survey.north = north;
  survey.room = sampleCount - 2 * north - west;
  if (survey.room < PROBES) return null;
  for (let probe = 0; probe < PROBES; probe++) {
    const position = probeAt(survey, probe);
    const sample = surveyed(survey, position);
    const alike =
      <i32>(sample == surveyed(survey, position - west)) + <i32>(sample == surveyed(survey, position - north));
    survey.flat += alike >> 1;
    survey.lone += (<i32>(alike == 0)) & (<i32>(sample != surveyed(survey, position + west)));
    compareAlong(survey, position, west);
    compareAlong(survey, position, north);
  }
  return survey;
}

/** Whether `count` leads `other` by more than chance and a percentage of both together. */
function leads(count: i32, other: i32, byChance: i32, percent: i32): bool {
  return 100 * (count - other - byChance) > percent * (count + other);
}

/** Whether like samples are two apart, as under a colour filter. */
export function looksLikeMosaic(survey: Survey): bool {
  if (interleaved || height == 1) return false;
  return leads(survey.farther, survey.nearer, MOSAIC_LEAD_BY_CHANCE, MOSAIC_LEAST_LEAD_PERCENT);
}

/** Whether adjacent samples are about as alike as those two apart. */
export function looksLikeNoise(survey: Survey): bool {
  const isSmooth = leads(survey.nearer, survey.farther, NOISE_LEAD_BY_CHANCE, NOISE_MOST_LEAD_PERCENT);
  return !isSmooth && !looksLikeMosaic(survey);
}

/** Whether noise or fine detail covers nearly all of the picture. */
export function looksGrainy(survey: Survey): bool {
  return 100 * survey.changes >= GRAIN_LEAST_CHANGE_PERCENT * 2 * PROBES;
}

/** Whether most samples repeat a neighbour, and the others do not look like the small steps of a smooth picture. */
export function looksLikeRegions(survey: Survey): bool {
  const flat = survey.flat;
  const lone = survey.lone;
  if (100 * flat >= MASK_LEAST_FLAT_PERCENT * PROBES && 100 * lone <= MASK_MOST_LONE_PERCENT * PROBES) return true;
  if (100 * flat < LABELS_LEAST_FLAT_PERCENT * PROBES || LABELS_UNEVEN_PER_LONE * lone > PROBES - flat) return false;
  const hasEdges = largestSample < FEW_LABELS || 100 * survey.jumps > LABELS_LEAST_JUMP_PERCENT * survey.changes;
  return hasEdges && !looksLikeNoise(survey);
}
