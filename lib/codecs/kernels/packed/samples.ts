// Samples of either width: `Sample` is u16 for narrow ones and u64 for the others.

/** @inline */
export function signedOf<Sample>(value: u64): i64 {
  return sizeof<Sample>() == 2 ? <i64>(<i16>value) : <i64>value;
}

/** @inline */
export function sampleAt<Sample>(samples: usize, index: i32): u64 {
  return <u64>load<Sample>(samples + index * sizeof<Sample>());
}
