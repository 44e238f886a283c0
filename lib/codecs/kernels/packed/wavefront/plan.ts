// The parameters of the `balanced` method, which the encoder chooses and the payload stores.
import { readIntegers, writeIntegers } from "../entropy/integers";
import { firstReference, MAX_BANDS, roleCount } from "../layout";
import { readBounded, unzigzag, writeByte, writeVarint, zigzag, readVarint } from "../stream";

/** Each sample is predicted with the weights of one of four classes. */
export const CLASSES = 4;
export const WEIGHT_BITS = 12;
export const ONE = 1 << WEIGHT_BITS;
/** Inputs to the prediction from the sample's own plane, and with those from earlier planes. */
export const OWN_TAPS = 18;
export const ALL_TAPS = 28;
export const WEST_TAP = 0;
export const NORTH_TAP = 1;
export const NORTH_WEST_TAP = 2;
export const MEDIAN_TAP = 3;

/** For each pair of taps one vector, with two i16 weights per class; then one with an i32 bias per class. */
export const BIAS_OFFSET = 8 * ALL_TAPS;
const ROLE_BYTES = BIAS_OFFSET + 16;
const WEIGHTS = memory.data(2 * MAX_BANDS * ROLE_BYTES, 16);

export const LONGEST_DICTIONARY = 4096;
/** With this limit every sample is calm, so there is one class, and slopes need not be worked out. */
export const ALL_CALM = 0xffff;

/** Whether a sample's place in its 2 x 2 cell gives its class, rather than the slopes around it. */
export let classByParity: bool = false;
/** Slopes that add up to at most this count as calm. */
export let calmLimit: i32 = 0;
/** Residual codes, commonest first, that are sent as their position here: for values that lie on a lattice. */
export let dictionary: usize = 0;
export let dictionaryLength: i32 = 0;

export function setClassRule(byParity: bool, limit: i32): void {
  classByParity = byParity;
  calmLimit = limit;
}

export function setDictionary(codes: usize, length: i32): void {
  dictionary = codes;
  dictionaryLength = length;
}

/** A role is also the number of its first plane. */
export function tapCount(role: i32): i32 {
  return firstReference(role) < 0 ? OWN_TAPS : ALL_TAPS;
}

export function weightsOf(role: i32): usize {
  return WEIGHTS + role * ROLE_BYTES;
}

export function weightAddress(role: i32, sampleClass: i32, tap: i32): usize {
  return weightsOf(role) + 16 * (tap >> 1) + 4 * sampleClass + 2 * (tap & 1);
}

export function biasAddress(role: i32, sampleClass: i32): usize {
  return weightsOf(role) + BIAS_OFFSET + 4 * sampleClass;
}

/** Whether any class of the role has a weight for an earlier plane. */
export function weighsReferences(role: i32): bool {
  for (let at = weightAddress(role, 0, OWN_TAPS); at < biasAddress(role, 0); at += 16) {
    if (v128.any_true(v128.load(at))) return true;
  }
  return false;
}

export function clearWeights(role: i32, sampleClass: i32): void {
  for (let tap = 0; tap < ALL_TAPS; tap++) store<i16>(weightAddress(role, sampleClass, tap), 0);
  store<i32>(biasAddress(role, sampleClass), 0);
}

export function useMedian(role: i32, sampleClass: i32): void {
  clearWeights(role, sampleClass);
  store<i16>(weightAddress(role, sampleClass, MEDIAN_TAP), ONE);
  store<i32>(biasAddress(role, sampleClass), ONE / 2);
}

export function useGradient(role: i32, sampleClass: i32): void {
  clearWeights(role, sampleClass);
  store<i16>(weightAddress(role, sampleClass, WEST_TAP), ONE);
  store<i16>(weightAddress(role, sampleClass, NORTH_TAP), ONE);
  store<i16>(weightAddress(role, sampleClass, NORTH_WEST_TAP), -ONE);
  store<i32>(biasAddress(role, sampleClass), ONE / 2);
}

export function useConstant(role: i32, sampleClass: i32, sample: i32): void {
  clearWeights(role, sampleClass);
  store<i32>(biasAddress(role, sampleClass), (sample - 0x8000) * ONE + ONE / 2);
}

/** Each class lists its weights up to the last that is not 0. */
export function writePlan(): void {
  writeByte(classByParity ? 1 : 0);
  writeVarint(calmLimit);
  writeVarint(dictionaryLength);
  if (dictionaryLength > 0) writeIntegers<u16>(dictionary, dictionaryLength);
  for (let role = 0; role < roleCount(); role++) {
    for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) {
      let listed = tapCount(role);
      while (listed > 0 && load<i16>(weightAddress(role, sampleClass, listed - 1)) == 0) listed--;
      writeByte(listed);
      for (let tap = 0; tap < listed; tap++) writeVarint(zigzag(load<i16>(weightAddress(role, sampleClass, tap))));
      writeVarint(zigzag(load<i32>(biasAddress(role, sampleClass))));
    }
  }
}

export function readPlan(): void {
  classByParity = readBounded(1) == 1;
  calmLimit = readBounded(0xffff);
  dictionaryLength = readBounded(LONGEST_DICTIONARY);
  if (dictionaryLength > 0) dictionary = readIntegers<u16>(dictionaryLength);
  for (let role = 0; role < roleCount(); role++) {
    for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) {
      clearWeights(role, sampleClass);
      const listed = readBounded(tapCount(role));
      for (let tap = 0; tap < listed; tap++)
        store<i16>(weightAddress(role, sampleClass, tap), <i16>unzigzag(readVarint()));
      store<i32>(biasAddress(role, sampleClass), <i32>unzigzag(readVarint()));
    }
  }
}
