import { advanceIndex } from "./selecting/box.js";
import { type Shape, stridesOf } from "./shape.js";

type Words = Uint8Array | Uint16Array | Uint32Array;

/** Both sides of a square this wide stay in the processor's cache. */
const SQUARE = 32;

function asWords(bytes: Uint8Array, wordSize: number): Words {
  const container = wordSize === 4 ? Uint32Array : wordSize === 2 ? Uint16Array : Uint8Array;
  return new container(bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length / wordSize);
}

/** The row-major values of the array with its axes in reverse order. It may be `bytes` itself. */
export function reverseAxes(bytes: Uint8Array, fullShape: Shape, itemSize: number): Uint8Array {
  const shape = fullShape.filter((length) => length !== 1);
  if (shape.length < 2 || bytes.length === 0) return bytes;
  const result = new Uint8Array(bytes.length);
  const wordSize = [4, 2].find((size) => itemSize % size === 0 && bytes.byteOffset % size === 0) ?? 1;
  const from = asWords(bytes, wordSize);
  const to = asWords(result, wordSize);
  const wordsPerItem = itemSize / wordSize;
  const fromStrides = stridesOf(shape);
  const toStrides = stridesOf(shape.toReversed()).reverse();
  const rows = shape[0];
  const columns = shape[shape.length - 1];
  const rowStride = fromStrides[0];
  const columnStride = toStrides[shape.length - 1];
  const middle = shape.slice(1, -1);
  const index = middle.map(() => 0);
  do {
    const fromBase = index.reduce((sum, at, axis) => sum + at * fromStrides[axis + 1], 0);
    const toBase = index.reduce((sum, at, axis) => sum + at * toStrides[axis + 1], 0);
    for (let top = 0; top < rows; top += SQUARE) {
      const bottom = Math.min(rows, top + SQUARE);
      for (let column = 0; column < columns; column++) {
        for (let row = top; row < bottom; row++) {
          const source = (fromBase + row * rowStride + column) * wordsPerItem;
          const target = (toBase + column * columnStride + row) * wordsPerItem;
          for (let word = 0; word < wordsPerItem; word++) to[target + word] = from[source + word];
        }
      }
    }
  } while (advanceIndex(index, middle));
  return result;
}
