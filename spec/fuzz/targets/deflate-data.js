// Whatever is taken for deflate data comes back, as far as it was followed.
import assert from "node:assert/strict";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { bgzf, erraticDeflate, putTogether, takeApart } from "../../support/deflate.js";
import { seededRandom } from "../../support/helpers.js";
import { noise } from "../../support/ra.js";

export default {
  name: "deflate-data",
  takesAnything: true,
  seeds: async () => [
    deflateRawSync(noise(900, 1, 4)),
    bgzf(Buffer.from(noise(300, 2, 3)), 100).subarray(18),
    ...[1, 2, 3].map((seed) => erraticDeflate(seededRandom(seed), { blocks: 4, tokens: 40 })),
  ],
  async run(bytes) {
    const apart = await takeApart(bytes, true);
    assert.deepEqual(await putTogether(apart), Buffer.from(bytes.subarray(0, apart.length)));
    let expected;
    try {
      expected = inflateRawSync(bytes);
    } catch {
      return;
    }
    assert.deepEqual(apart.content.subarray(0, expected.length), expected);
  },
};
