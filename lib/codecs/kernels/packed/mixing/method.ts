// The `max` method: running least squares, a small network and exact contexts, mixed into an arithmetic coder.
import { reserveZeroed } from "../../shared/arena";
import { channels, height, planeCount, reserveSamples, width } from "../layout";
import { cursor, demand, readBounded, writeByte } from "../stream";
import { largestSample } from "../values/map";
import { KINDS, QUESTIONS } from "./ask";
import { advance, beginRow, endRow, prepareCanvas } from "./canvas";
import { beginCoding, codeAnswer, endCoding } from "../entropy/answers";
import { FLAT_CONTEXTS, flatContext, gradient, noteRepeats, surveyContexts, surveyFlatness, west } from "./contexts";
import { beginExpertRow, blend, consultExperts, predictions, prepareExperts, teachExperts } from "./experts";
import { describeSample } from "./features";
import { splat } from "./floats";
import { prepareMemories } from "./memories";
import { activateNetwork, prepareNetwork, teachNetwork } from "./network";
import { codeSample } from "./questions";
import { prepareRepeats } from "./repeats";
import { estimateSpread, expectedError, prepareSpread, teachSpread } from "./spread";

const SELDOM: f32 = 1.0 / 128;
/** A flat context's tallies are halved once it has ended more often than this. */
const MOST_ENDS: f32 = 16;

/** By flat context, two floats: how often the sample differed from west, and how often the context came up. */
let flatTallies: usize = 0;
/** On a lattice, distances from the gradient predictor repeat exactly. */
let centresOnGradient: bool = false;

function codeInFull(sample: i32, plane: i32, row: i32, column: i32): i32 {
  surveyContexts(plane, plane % channels, row, column);
  consultExperts(column);
  estimateSpread();
  const centre = max(0, min(centresOnGradient ? gradient : <i32>(blend + 0.5), <i32>largestSample));
  describeSample(row, column, centre);
  activateNetwork();
  sample = codeSample(sample, centre);
  const residual = <f32>sample - blend;
  teachNetwork();
  teachExperts(<f32>sample, expectedError);
  teachSpread(abs(residual));
  noteRepeats(sample);
  advance(row, <f32>sample, residual, f32x4.abs(f32x4.sub(predictions, splat(<f32>sample))));
  return sample;
}

/** Where a flat area seldom ends, one cheap answer stands in for the whole model. */
function codeNext(sample: i32, plane: i32, row: i32, column: i32): i32 {
  surveyFlatness(row, column);
  if (flatContext < 0) return codeInFull(sample, plane, row, column);
  const tally = flatTallies + 8 * flatContext;
  const ends = load<f32>(tally);
  const visits = load<f32>(tally, 4);
  const chanceOfEnd = (ends + 0.25) / (visits + 1);
  if (chanceOfEnd < SELDOM && !codeAnswer(sample != west, chanceOfEnd)) {
    sample = west;
    advance(row, <f32>sample, 0, splat(0));
  } else {
    sample = codeInFull(sample, plane, row, column);
  }
  const kept: f32 = ends > MOST_ENDS ? 0.5 : 1;
  store<f32>(tally, ends * kept + <f32>(sample != west));
  store<f32>(tally, visits * kept + 1, 4);
  return sample;
}

/** Gives up once the cursor is past `limit`. */
function codePlanes(samples: usize, limit: usize): void {
  flatTallies = reserveZeroed(8 * FLAT_CONTEXTS);
  prepareCanvas();
  prepareRepeats();
  prepareExperts();
  prepareSpread();
  prepareNetwork(QUESTIONS);
  prepareMemories(KINDS);
  for (let plane = 0; plane < planeCount(); plane++) {
    for (let row = 0; row < height; row++) {
      beginRow(plane, row);
      beginExpertRow(plane > 0);
      for (let column = 0; column < width; column++, samples += 2) {
        store<u16>(samples, codeNext(load<u16>(samples), plane, row, column));
        if (cursor > limit) return;
      }
      endRow(plane, row);
    }
  }
}

/** A payload of more than `mostBytes` is unfinished, and must not be used. */
export function writeMixing(samples: usize, onLattice: bool, mostBytes: i32): void {
  centresOnGradient = onLattice;
  writeByte(<u32>onLattice);
  beginCoding(true);
  codePlanes(samples, cursor + mostBytes);
  endCoding();
}

export function readMixing(): usize {
  demand(largestSample > 0);
  const samples = reserveSamples();
  centresOnGradient = readBounded(1) == 1;
  beginCoding(false);
  codePlanes(samples, usize.MAX_VALUE);
  return samples;
}
