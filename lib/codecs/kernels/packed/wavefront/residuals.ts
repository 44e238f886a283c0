// Eight residuals at a time, to and from the entropy coder.
import { reserve } from "../../shared/arena";
import { decodeEight } from "../entropy/rans";
import { codesOfTokens, tokensOfCodes } from "../entropy/tokens";
import { unzigzagLanes, zigzagLanes } from "../vectors";
import { dictionary, dictionaryLength } from "./plan";

const LANES = memory.data(16, 16);

/** Where the encoder puts the next eight pairs of context and token. */
export let nextPairs: usize = 0;

/** By residual code, one u16: what it is sent as, or the reverse. */
let translation: usize = 0;

export function beginPairs(pairs: usize): void {
  nextPairs = pairs;
}

/** Listed codes come first, and the others follow in their own order. */
export function prepareTranslation(encoding: bool): void {
  if (dictionaryLength == 0) return;
  translation = reserve(2 << 16);
  for (let code = 0; code < 1 << 16; code++) {
    store<u16>(translation + 2 * code, encoding ? code + dictionaryLength : code - dictionaryLength);
  }
  for (let position = 0; position < dictionaryLength; position++) {
    const code = load<u16>(dictionary + 2 * position);
    if (encoding) store<u16>(translation + 2 * <usize>code, position);
    else store<u16>(translation + 2 * position, code);
  }
}

/** @inline */
function translateLanes(codes: v128): v128 {
  v128.store(LANES, codes);
  for (let lane = 0; lane < 8; lane++) {
    const translated = v128.load16_splat(translation + 2 * <usize>load<u16>(LANES + 2 * lane));
    codes = v128.shuffle<u16>(codes, translated, 1, 2, 3, 4, 5, 6, 7, 8);
  }
  return codes;
}

/** @inline */
export function putResiduals(residuals: v128, contexts: v128, isInside: v128): void {
  const codes = zigzagLanes(residuals);
  const tokens = tokensOfCodes(v128.and(dictionaryLength > 0 ? translateLanes(codes) : codes, isInside));
  v128.store(nextPairs, v128.or(i16x8.shl(contexts, 8), tokens));
  nextPairs += 16;
}

/** @inline */
export function takeResiduals(contexts: v128): v128 {
  const codes = codesOfTokens(decodeEight(contexts));
  return unzigzagLanes(dictionaryLength > 0 ? translateLanes(codes) : codes);
}
