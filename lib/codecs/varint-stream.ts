import { type DType, dtypeInfo } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { classicKernel, type Emit, type Progress } from "./classic-kernel.js";
import { memoryView } from "./kernel.js";

const WINDOW_BYTES = 2 ** 14;
const OVERLONG = -1;

export function hasVarintForm(dtype: DType): boolean {
  return ["int", "uint", "bool"].includes(dtypeInfo(dtype).kind);
}

/** Encodes whole little-endian integers as LEB128, zigzag first if signed. */
export function emitVarints(values: Uint8Array, dtype: DType, emit: Emit): void {
  const { itemSize, kind } = dtypeInfo(dtype);
  const step = WINDOW_BYTES - (WINDOW_BYTES % itemSize);
  classicKernel.run((kernel) => {
    const input = memoryView(kernel, kernel.varintInput(), step);
    const output = memoryView(kernel, kernel.varintOutput(), 2 * step);
    for (let at = 0; at < values.length; at += step) {
      const part = values.subarray(at, at + step);
      input.set(part);
      emit(output.subarray(0, kernel.encodeVarints(part.length, itemSize, kind === "int")));
    }
  });
}

/** How many varints end within the bytes. */
export function countVarints(encoded: Uint8Array): number {
  return classicKernel.run((kernel) => {
    const input = memoryView(kernel, kernel.varintInput(), WINDOW_BYTES);
    let count = 0;
    for (let at = 0; at < encoded.length; at += WINDOW_BYTES) {
      const part = encoded.subarray(at, at + WINDOW_BYTES);
      input.set(part);
      count += kernel.countVarints(part.length);
    }
    return count;
  });
}

/** Decodes whole varints until `encoded` has no more or `values` is full. */
export function readVarints(encoded: Uint8Array, values: Uint8Array, dtype: DType): Progress {
  const { itemSize, kind } = dtypeInfo(dtype);
  return classicKernel.run((kernel) => {
    const input = memoryView(kernel, kernel.varintInput(), WINDOW_BYTES);
    const output = memoryView(kernel, kernel.varintOutput(), WINDOW_BYTES * itemSize);
    let read = 0;
    let written = 0;
    for (;;) {
      const part = encoded.subarray(read, read + WINDOW_BYTES);
      input.set(part);
      const room = Math.min(output.length, values.length - written);
      const made = kernel.decodeVarints(part.length, room, itemSize, kind === "int");
      if (made === 0) return { read, written };
      if (made < 0) {
        const fault = made === OVERLONG ? "is overlong: it ends in a needless zero byte" : `overflows ${dtype}`;
        throw new RawArrayError("CORRUPT", `a varint ${fault}`);
      }
      values.set(output.subarray(0, made), written);
      read += kernel.varintBytesRead();
      written += made;
    }
  });
}
