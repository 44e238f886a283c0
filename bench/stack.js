import { closeSync, fsyncSync, openSync, writeFileSync } from "node:fs";
import { IMAGES } from "./kinds.js";
import { bufferOf } from "./measure.js";

export const GIB = 2 ** 30;
const NPY_HEADER_BYTES = 128;
const BATCH_BYTES = 2 ** 23;

let cells;

/** The shape of a stack of 1024 x 1024 uint16 planes with about this many bytes. */
export const stackShape = (bytes) => [Math.max(1, Math.round(bytes / 2 ** 21)), 1024, 1024];

/** Writes an NPY file of any size, quickly, out of shifted rows of one microscope-like image. Returns its values' bytes. */
export function writeStack(path, shape, dtype = "uint16") {
  cells ??= IMAGES.cells();
  const image = bufferOf(dtype === "uint8" ? Uint8Array.from(cells.data, (value) => value >> 4) : cells.data);
  const itemSize = dtype === "uint8" ? 1 : 2;
  const imageRows = cells.shape[0];
  const imageRowBytes = cells.shape[1] * itemSize;
  const height = shape.at(-2);
  const rowBytes = shape.at(-1) * itemSize;
  const rows = shape.slice(0, -1).reduce((count, length) => count * length);
  const description = `{'descr': '<u${itemSize}', 'fortran_order': False, 'shape': (${shape.join(", ")})}`;
  const start = `\x93NUMPY\x01\x00${String.fromCharCode(NPY_HEADER_BYTES - 10)}\x00`;
  const file = openSync(path, "w");
  writeFileSync(file, `${(start + description).padEnd(NPY_HEADER_BYTES - 1)}\n`, "latin1");
  const batch = Buffer.alloc(Math.ceil(BATCH_BYTES / rowBytes) * rowBytes);
  for (let row = 0, filled = 0; row < rows; row++) {
    for (let across = 0; across < rowBytes; across += imageRowBytes) {
      const from = ((row % height) + 37 * Math.floor(row / height) + (131 * across) / imageRowBytes) % imageRows;
      const length = Math.min(imageRowBytes, rowBytes - across);
      filled += image.copy(batch, filled, from * imageRowBytes, from * imageRowBytes + length);
    }
    if (filled < batch.length && row < rows - 1) continue;
    writeFileSync(file, batch.subarray(0, filled));
    filled = 0;
  }
  // Otherwise the system would still be writing it out during the measurement.
  fsyncSync(file);
  closeSync(file);
  return rows * rowBytes;
}
