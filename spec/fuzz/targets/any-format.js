import { gzipSync } from "node:zlib";
import { encodeRa, info, verify } from "../../../dist/index.js";

const limits = { maxArrayBytes: 2 ** 20, maxDecompressedBytes: 2 ** 20 };
const padded = (signature) => Buffer.from(signature.padEnd(40, "\0"), "latin1");

/** Detection, and the first steps of whichever reader it chooses. */
export default {
  name: "any-format",
  /** These are a signature and nothing more. */
  refusedSeeds: 7,
  async seeds() {
    const ra = encodeRa({ dtype: "uint8", shape: [2], data: Uint8Array.of(1, 2) });
    const heads = ["\x93NUMPY\x01", "PK\x03\x04", "\x89PNG\r\n\x1a\n", "II*\0\x08", "BZh9", "\xfd7zXZ\0"].map(padded);
    return [ra, gzipSync(ra), gzipSync(heads[0]), ...heads];
  },
  async run(bytes) {
    await verify(bytes, { limits });
    await info(bytes, { limits });
  },
};
