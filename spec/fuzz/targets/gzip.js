import assert from "node:assert/strict";
import { gunzipSync, gzipSync } from "node:zlib";
import { unwrap } from "../../../dist/compression/wrappers.js";
import { collect } from "../../support/helpers.js";
import { noise } from "../../support/ra.js";

export default {
  name: "gzip",
  seeds: async () => [
    gzipSync(noise(600, 1, 4)),
    gzipSync(noise(100), { level: 0 }),
    Buffer.concat([gzipSync("one one one"), gzipSync("two")]),
  ],
  async run(bytes) {
    const pieces = [bytes.subarray(0, 40), bytes.subarray(40)];
    const expanded = await collect({
      blocks: () => unwrap("gzip", pieces, { limits: { maxDecompressedBytes: 2 ** 20 } }),
    });
    let expected;
    try {
      expected = gunzipSync(bytes);
    } catch {
      // zlib also refuses flaws that leave the data and its checksum right.
      return;
    }
    assert.deepEqual(expanded, expected);
  },
};
