import { wasmBase64 } from "./checksum.generated.js";
import { Kernel, type KernelExports, memoryView } from "./kernel.js";

interface ChecksumKernel extends KernelExports {
  windowStart(): number;
  windowLength(): number;
  update(checksum: number, length: number): number;
}

const kernel = /* @__PURE__ */ new Kernel<ChecksumKernel>(wasmBase64);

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
