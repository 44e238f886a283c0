// A word is one stored number. Its key is an unsigned integer that sorts as the number does.

export enum WordKind {
  Unsigned,
  Signed,
  Float,
  /** A float32 or float64 with no fraction, keyed by its value rather than its bits. */
  WholeFloat,
}

export let wordKind: WordKind = WordKind.Unsigned;
export let wordSize: i32 = 1;

const TOP_BIT: u64 = (<u64>1) << 63;
const LARGEST_WHOLE: f64 = 9007199254740992;

export function setWords(kind: WordKind, size: i32): void {
  wordKind = kind;
  wordSize = size;
}

/** @inline */
export function wordMask(size: i32): u64 {
  return (<u64>-1) >> (64 - 8 * size);
}

/** @inline */
function signBit(size: i32): u64 {
  return (<u64>1) << (8 * size - 1);
}

/** @inline */
export function floatOf(word: u64, size: i32): f64 {
  return size == 4 ? <f64>reinterpret<f32>(<u32>word) : reinterpret<f64>(word);
}

/** @inline */
export function keyOf(word: u64, kind: WordKind, size: i32): u64 {
  if (kind == WordKind.Unsigned) return word;
  if (kind == WordKind.WholeFloat) return (<u64>(<i64>floatOf(word, size))) ^ TOP_BIT;
  return word ^ (kind == WordKind.Float && (word & signBit(size)) != 0 ? wordMask(size) : signBit(size));
}

/** @inline */
export function wordOf(key: u64, kind: WordKind, size: i32): u64 {
  if (kind == WordKind.Unsigned) return key;
  if (kind == WordKind.WholeFloat) {
    const value = <f64>(<i64>(key ^ TOP_BIT));
    return size == 4 ? <u64>reinterpret<u32>(<f32>value) : reinterpret<u64>(value);
  }
  return key ^ (kind == WordKind.Float && (key & signBit(size)) == 0 ? wordMask(size) : signBit(size));
}

/** False for NaN, infinities and -0 too, which would not come back. */
export function areWholeFloats(words: usize, count: i32): bool {
  const size = wordSize;
  for (let index = 0; index < count; index++) {
    const word = load<u64>(words + index * size) & wordMask(size);
    const value = floatOf(word, size);
    if (!(abs(value) <= LARGEST_WHOLE) || value != trunc(value) || word == signBit(size)) return false;
  }
  return true;
}
