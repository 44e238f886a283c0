// PNG's row filters. `step` is the bytes in a pixel, from 1 to 8, and `above` is the previous row, unfiltered.
// A pixel's bytes go through together, one to a lane, so up to 8 bytes past the target row are overwritten.

const SUB = 1;
const UP = 2;
const AVERAGE = 3;
const PAETH = 4;

/** @inline */
function paeth(left: v128, up: v128, corner: v128): v128 {
  const upChange = i16x8.sub(up, corner);
  const leftChange = i16x8.sub(left, corner);
  const toLeft = i16x8.abs(upChange);
  const toUp = i16x8.abs(leftChange);
  const toCorner = i16x8.abs(i16x8.add(upChange, leftChange));
  const other = v128.bitselect(corner, up, i16x8.gt_s(toUp, toCorner));
  return v128.bitselect(other, left, i16x8.gt_s(toLeft, i16x8.min_s(toUp, toCorner)));
}

/** @inline */
function lowBytes(lanes: v128): v128 {
  return v128.and(lanes, i16x8.splat(255));
}

/** @inline */
function storeBytes(at: usize, lanes: v128): void {
  v128.store64_lane(at, i8x16.narrow_i16x8_u(lanes, lanes), 0);
}

/** `stored` starts with the number of its filter. False if there is no such filter. */
export function unfilterRow(stored: usize, above: usize, target: usize, length: usize, step: usize): bool {
  const filter = <i32>load<u8>(stored++);
  if (filter > PAETH) return false;
  if (filter == 0) {
    memory.copy(target, stored, length);
  } else if (filter == UP) {
    for (let at: usize = 0; at < length; at += 8)
      v128.store64_lane(target + at, i8x16.add(v128.load64_zero(stored + at), v128.load64_zero(above + at)), 0);
  } else {
    let left = i16x8.splat(0);
    let corner = left;
    for (let at: usize = 0; at < length; at += step) {
      const up = v128.load8x8_u(above + at);
      const guess =
        filter == SUB ? left : filter == AVERAGE ? i16x8.shr_u(i16x8.add(left, up), 1) : paeth(left, up, corner);
      left = lowBytes(i16x8.add(v128.load8x8_u(stored + at), guess));
      corner = up;
      storeBytes(target + at, left);
    }
  }
  return true;
}

/** Writes the filter's number and the filtered row at `stored`. */
export function filterByPaeth(row: usize, above: usize, stored: usize, length: usize, step: usize): void {
  store<u8>(stored++, PAETH);
  storeBytes(stored, lowBytes(i16x8.sub(v128.load8x8_u(row), v128.load8x8_u(above))));
  for (let at = step; at < length; at += 8) {
    const guess = paeth(v128.load8x8_u(row + at - step), v128.load8x8_u(above + at), v128.load8x8_u(above + at - step));
    storeBytes(stored + at, lowBytes(i16x8.sub(v128.load8x8_u(row + at), guess)));
  }
}
