// Byte order and TIFF's two predictors, undone in place.

/** Words of 2, 4 or 8 bytes. It goes on to the end of the last vector. */
export function swapWords(bytes: usize, length: usize, wordSize: i32): void {
  const order = v128.xor(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), i8x16.splat(<i8>(wordSize - 1)));
  for (let at = bytes; at < bytes + length; at += 16) v128.store(at, i8x16.swizzle(v128.load(at), order));
}

function sumRows<T>(rows: usize, length: usize, rowBytes: usize, samples: usize): void {
  const step = samples * sizeof<T>();
  for (let row = rows; row < rows + length; row += rowBytes) {
    const end = row + rowBytes;
    for (let first = row; first < row + step; first += sizeof<T>()) {
      let sum = <T>0;
      for (let at = first; at < end; at += step) store<T>(at, (sum = <T>(sum + load<T>(at))));
    }
  }
}

/** Adds to each value the same sample of the pixel before it in its row. */
export function addLeftNeighbours(rows: usize, length: usize, rowBytes: usize, itemSize: i32, samples: usize): void {
  if (itemSize == 1) sumRows<u8>(rows, length, rowBytes, samples);
  else if (itemSize == 2) sumRows<u16>(rows, length, rowBytes, samples);
  else if (itemSize == 4) sumRows<u32>(rows, length, rowBytes, samples);
  else sumRows<u64>(rows, length, rowBytes, samples);
}

/** The floating-point predictor stores each row's highest bytes first. `spare` has room for a row. */
export function joinBytePlanes(rows: usize, length: usize, rowBytes: usize, itemSize: usize, spare: usize): void {
  for (let row = rows; row < rows + length; row += rowBytes) {
    memory.copy(spare, row, rowBytes);
    let from = spare;
    for (let byte = itemSize; byte > 0; byte--) {
      for (let to = row + byte - 1; to < row + rowBytes; to += itemSize) store<u8>(to, load<u8>(from++));
    }
  }
}
