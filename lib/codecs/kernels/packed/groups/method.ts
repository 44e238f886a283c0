// The `fast` method: residuals in groups of eight, each group in as many bytes as its widest residual has bits.
import { reserve } from "../../shared/arena";
import { NEAREST_CONTEXT, readSymbols, writeSymbols } from "../entropy/symbols";
import { channels, height, planeSize, reserveSamples, sampleCount, width } from "../layout";
import { cursor, demand, moveCursor, readBounded, readByte, takeBytes, writeByte, writeVarint } from "../stream";
import { extractBits, wordLanes } from "../vectors";
import { choosePredictor, fromCodes, hasCentre, isUsable, probeMean, toCodes } from "./predict";

const SEGMENT = 16384;
/** Choosing a predictor costs as much as using it on a segment, so it is kept for up to this many samples. */
const LONGEST_RUN = 4 * SEGMENT;
const WIDEST = 16;
/** The residuals of one segment, which stay in the processor's cache. */
const CODES = memory.data(2 * SEGMENT + 32, 16);

/** By width, four vectors: the byte indices, multipliers and mask that unpack a group, and the factors that pack it. */
const RECIPES = memory.data(64 * (WIDEST + 1), 64);
for (let bits = 0; bits <= WIDEST; bits++) {
  for (let lane = 0; lane < 8; lane++) {
    const at = RECIPES + 64 * bits + 2 * lane;
    store<u16>(at, 0x0100 + 0x0101 * ((lane * bits) >> 3));
    const multiplier = 256 >> ((lane * bits) & 7);
    const mask = (1 << bits) - 1;
    store<u16>(at, multiplier, 16);
    // A signed lane holds -2^15 but not 2^15.
    const negatedFactor = lane & 1 ? -(1 << bits) : -1;
    store<u16>(at, mask, 32);
    store<i16>(at, negatedFactor, 48);
  }
}

const LOW_WORDS = i64x2.shr_u(wordLanes(-1), 32);

function packGroups(groupCount: i32, widths: usize): void {
  let to = cursor;
  for (let group = 0; group < groupCount; group++) {
    const at = CODES + 16 * group;
    const either = load<u64>(at) | load<u64>(at, 8);
    const folded = (<u32>either) | (<u32>(either >> 32));
    const bits = 32 - clz((folded | (folded >> 16)) & 0xffff);
    store<u8>(widths + group, bits);
    const codes = v128.load(at);
    if (bits < WIDEST) {
      const pairs = i32x4.neg(i32x4.dot_i16x8_s(codes, v128.load(RECIPES + 64 * bits, 48)));
      const fours = v128.or(v128.and(pairs, LOW_WORDS), i64x2.shl(i64x2.shr_u(pairs, 32), 2 * bits));
      const second = <u64>i64x2.extract_lane(fours, 1);
      store<u64>(to, (<u64>i64x2.extract_lane(fours, 0)) | (second << (4 * bits)));
      store<u64>(to, second >> (64 - 4 * bits), 8);
    } else {
      v128.store(to, codes);
    }
    to += bits;
  }
  moveCursor(to);
}

function unpackGroups(groupCount: i32, widths: usize): void {
  let from = cursor;
  for (let group = 0; group < groupCount; group++) {
    const bits = <usize>load<u8>(widths + group);
    demand(bits <= <usize>WIDEST);
    const recipe = RECIPES + 64 * bits;
    const codes = extractBits(v128.load(from), v128.load(recipe), v128.load(recipe, 16));
    v128.store(CODES + 16 * group, v128.and(codes, v128.load(recipe, 32)));
    from += bits;
  }
  takeBytes(from - cursor);
}

/** Where planes begin that are predicted in another way than the one at `start`: another channel, or the second plane. */
function nextRoleStart(start: i32): i32 {
  const plane = start / planeSize();
  return channels > 1 || plane == 0 ? (plane + 1) * planeSize() : sampleCount;
}

export function writeGroups(samples: usize): void {
  const groupCount = (sampleCount + 7) >> 3;
  const widths = reserve(groupCount);
  const lengthAt = cursor;
  moveCursor(lengthAt + 4);
  for (let start = 0, predictor = 0, mean = 0, keptUntil = 0; start < sampleCount; start += SEGMENT) {
    const segment = samples + 2 * start;
    const count = min(SEGMENT, sampleCount - start);
    if (start >= keptUntil) {
      keptUntil = min(start + LONGEST_RUN, nextRoleStart(start));
      const probed = min(max(SEGMENT, keptUntil - start), sampleCount - start);
      mean = probeMean(segment, probed);
      predictor = choosePredictor(segment, start, probed, mean);
    }
    writeByte(predictor);
    if (hasCentre(predictor)) writeVarint(mean);
    toCodes(segment, count, predictor, hasCentre(predictor) ? mean : 0, CODES);
    packGroups((count + 7) >> 3, widths + (start >> 3));
  }
  store<u32>(lengthAt, cursor - lengthAt - 4);
  writeSymbols(widths, groupCount, 0, groupsToRowAbove());
}

/** The group above, or the nearest one in about the same column that can be a context. */
function groupsToRowAbove(): i32 {
  if (height == 1) return NEAREST_CONTEXT;
  const rows = (8 * NEAREST_CONTEXT + width - 1) / width;
  return (rows * width + 4) >> 3;
}

export function readGroups(): usize {
  const samples = reserveSamples();
  const segmentsAt = takeBytes(load<u32>(takeBytes(4)));
  const widthsAt = cursor;
  const widths = readSymbols((sampleCount + 7) >> 3);
  const end = cursor;
  moveCursor(segmentsAt);
  for (let start = 0; start < sampleCount; start += SEGMENT) {
    const count = min(SEGMENT, sampleCount - start);
    const predictor = <i32>readByte();
    demand(isUsable(predictor, start));
    const centre = hasCentre(predictor) ? readBounded(0xffff) : 0;
    unpackGroups((count + 7) >> 3, widths + (start >> 3));
    fromCodes(samples + 2 * start, count, predictor, centre, CODES);
  }
  demand(cursor == widthsAt);
  moveCursor(end);
  return samples;
}
