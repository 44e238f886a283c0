// The hints of a deflate stream. A case is the length of its content in two bytes, the content and the hints.
import { deflateRawSync } from "node:zlib";
import { erraticDeflate, putTogether, takeApart } from "../../support/deflate.js";
import { seededRandom } from "../../support/helpers.js";
import { noise } from "../../support/ra.js";

async function seedOf(stored) {
  const { content, hints } = await takeApart(stored);
  return Buffer.concat([Buffer.of(content.length & 255, content.length >> 8), content, hints]);
}

const erratic = (seed) => erraticDeflate(seededRandom(seed), { blocks: 4, tokens: 30, longShare: 0 });

export default {
  name: "deflate-hints",
  seeds: () => Promise.all([deflateRawSync(noise(200, 1, 2)), ...[1, 2, 3, 4].map(erratic)].map(seedOf)),
  run(bytes) {
    const end = 2 + (bytes[0] ?? 0) + 256 * (bytes[1] ?? 0);
    return putTogether({ content: bytes.subarray(2, end), hints: bytes.subarray(end) });
  },
};
