// Corrections to the network's odds, remembered by exact context: eight hash tables and a weighted sum over them.
import { reserve, reserveZeroed } from "../../shared/arena";
import { sampleCount } from "../layout";
import { sumOfFloats } from "../vectors";
import { addProduct, fillFloats, splat, squashLanes } from "./floats";

/** An entry is two floats: the correction, and how much evidence it rests on. */
const ENTRY_BYTES = 8;
const TABLES = 8;
const FIRST_EVIDENCE: f32 = 0.75;
const MOST_EVIDENCE: f32 = 16;
const LEARNING_RATE: f32 = 0.02;
const ADDRESSES = memory.data(4 * TABLES, 16);
/** The eight corrections, then their evidence. */
const RECALLED = memory.data(8 * TABLES, 16);

let tables: usize = 0;
let tableBits: i32 = 0;
let kindWeights: usize = 0;

export function prepareMemories(kindCount: i32): void {
  tableBits = max(12, min(32 - clz(sampleCount), 18));
  tables = reserveZeroed((TABLES * ENTRY_BYTES) << tableBits);
  kindWeights = reserve(4 * TABLES * kindCount);
  fillFloats(kindWeights, TABLES * kindCount, 0.25);
}

/** @inline */
function recallFour(half: i32, keys: v128): v128 {
  const slots = i32x4.shr_u(i32x4.mul(v128.xor(keys, i32x4.shr_u(keys, 15)), i32x4.splat(0x2c1b3c6d)), 32 - tableBits);
  const starts = i32x4.shl(i32x4.add(i32x4(0, 1, 2, 3), i32x4.splat(4 * half)), tableBits);
  const addresses = i32x4.add(i32x4.shl(i32x4.add(slots, starts), 3), i32x4.splat(<i32>tables));
  v128.store(ADDRESSES + 16 * half, addresses);
  const low = v128.load64_lane(i32x4.extract_lane(addresses, 1), v128.load64_zero(i32x4.extract_lane(addresses, 0)), 1);
  const high = v128.load64_lane(
    i32x4.extract_lane(addresses, 3),
    v128.load64_zero(i32x4.extract_lane(addresses, 2)),
    1,
  );
  const corrections = v128.shuffle<u32>(low, high, 0, 2, 4, 6);
  v128.store(RECALLED + 16 * half, corrections);
  v128.store(RECALLED + 16 * half + 32, v128.shuffle<u32>(low, high, 1, 3, 5, 7));
  return corrections;
}

/** What to add to the logarithm of the odds. @inline */
export function recall(kind: i32, lowKeys: v128, highKeys: v128): f32 {
  const weights = kindWeights + 4 * TABLES * kind;
  return sumOfFloats(
    addProduct(f32x4.mul(recallFour(0, lowKeys), v128.load(weights)), recallFour(1, highKeys), v128.load(weights, 16)),
  );
}

/** A Newton step for each correction, as if it were the only one. @inline */
function rememberFour(half: i32, weights: usize, logOdds: f32, answer: f32, error: f32): void {
  const corrections = v128.load(RECALLED + 16 * half);
  const errors = f32x4.sub(splat(answer), squashLanes(f32x4.add(corrections, splat(logOdds))));
  const evidence = f32x4.pmin(addProduct(v128.load(RECALLED + 16 * half + 32), errors, errors), splat(MOST_EVIDENCE));
  const corrected = f32x4.add(corrections, f32x4.div(errors, f32x4.add(evidence, splat(FIRST_EVIDENCE))));
  const low = v128.shuffle<u32>(corrected, evidence, 0, 4, 1, 5);
  const high = v128.shuffle<u32>(corrected, evidence, 2, 6, 3, 7);
  v128.store64_lane(load<u32>(ADDRESSES + 16 * half), low, 0);
  v128.store64_lane(load<u32>(ADDRESSES + 16 * half + 4), low, 1);
  v128.store64_lane(load<u32>(ADDRESSES + 16 * half + 8), high, 0);
  v128.store64_lane(load<u32>(ADDRESSES + 16 * half + 12), high, 1);
  v128.store(
    weights + 16 * half,
    addProduct(v128.load(weights + 16 * half), corrections, splat(error * LEARNING_RATE)),
  );
}

/** `logOdds` are the network's, and `error` is what remained after the correction. @inline */
export function remember(kind: i32, logOdds: f32, answer: f32, error: f32): void {
  rememberFour(0, kindWeights + 4 * TABLES * kind, logOdds, answer, error);
  rememberFour(1, kindWeights + 4 * TABLES * kind, logOdds, answer, error);
}
