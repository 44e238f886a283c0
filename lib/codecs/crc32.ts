import { wasmHex } from "./checksum.generated.js";
import { Kernel, type KernelExports, memoryView } from "./kernel.js";

interface ChecksumKernel extends KernelExports {
  windowStart(): number;
  windowLength(): number;
  update(checksum: number, length: number): number;
  checksumCells(length: number, cellBytes: number): void;
}

const kernel = /* @__PURE__ */ new Kernel<ChecksumKernel>(wasmHex);

/** CRC-32 as in zlib. Pass an earlier result as `seed` to continue it. */
export function crc32(bytes: Uint8Array, seed = 0): number {
  return kernel.run((exports) => {
    const window = memoryView(exports, exports.windowStart(), exports.windowLength());
    let checksum = seed;
    for (let offset = 0; offset < bytes.length; offset += window.length) {
      const part = bytes.subarray(offset, offset + window.length);
      window.set(part);
      checksum = exports.update(checksum, part.length);
    }
    return checksum >>> 0;
  });
}

/** The CRC-32 of each cell of at most 128 KiB of bytes, as little-endian words. The last cell may be short. */
export function crc32OfCells(bytes: Uint8Array, cellBytes: number): Uint8Array {
  return kernel.run((exports) => {
    const window = memoryView(exports, exports.windowStart(), exports.windowLength());
    window.set(bytes);
    exports.checksumCells(bytes.length, cellBytes);
    return window.slice(0, 4 * Math.ceil(bytes.length / cellBytes));
  });
}
