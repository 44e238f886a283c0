// 32- and 64-bit arrays mostly hold small values. Passing them through 16 bits lets the vector code do the work.

/** Zigzags and narrows whole groups of eight values for as long as they fit. Returns how many it took. */
export function narrowValues(from: usize, count: usize, width: usize, signed: bool, to: usize): usize {
  let done: usize = 0;
  for (; done + 8 <= count; done += 8, from += 8 * width) {
    let low = v128.load(from);
    let high = v128.load(from, 16);
    let excess = i32x4.splat(0);
    if (width == 8) {
      const first = zigzag64(low, signed);
      const second = zigzag64(high, signed);
      const third = zigzag64(v128.load(from, 32), signed);
      const fourth = zigzag64(v128.load(from, 48), signed);
      excess = i64x2.shr_u(v128.or(v128.or(first, second), v128.or(third, fourth)), 32);
      low = v128.shuffle<u32>(first, second, 0, 2, 4, 6);
      high = v128.shuffle<u32>(third, fourth, 0, 2, 4, 6);
    } else if (signed) {
      low = v128.xor(i32x4.shl(low, 1), i32x4.shr_s(low, 31));
      high = v128.xor(i32x4.shl(high, 1), i32x4.shr_s(high, 31));
    }
    if (v128.any_true(v128.or(excess, i32x4.shr_u(v128.or(low, high), 16)))) break;
    v128.store(to + 2 * done, i16x8.narrow_i32x4_u(low, high));
  }
  return done;
}

/** @inline */
function zigzag64(values: v128, signed: bool): v128 {
  return signed ? v128.xor(i64x2.shl(values, 1), i64x2.shr_s(values, 63)) : values;
}

/** Widens 16-bit values, signed or not, and returns the end of the output. */
export function widenValues(from: usize, end: usize, width: usize, signed: bool, to: usize): usize {
  const outputEnd = to + ((end - from) >> 1) * width;
  for (; from < end; from += 8, to += 4 * width) {
    const values = signed ? v128.load16x4_s(from) : v128.load16x4_u(from);
    if (width == 4) {
      v128.store(to, values);
    } else {
      v128.store(to, i64x2.extend_low_i32x4_s(values));
      v128.store(to, i64x2.extend_high_i32x4_s(values), 16);
    }
  }
  return outputEnd;
}
