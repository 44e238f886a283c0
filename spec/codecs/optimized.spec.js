import { sweep } from "../support/sweep.js";
import { expect } from "chai";
import { execFileSync } from "node:child_process";

const ENTRY = new URL("../../dist/index.js", import.meta.url).href;

/** Its own process, so that the optimizer sees these calls alone, as it would in a user's loop. */
const countWrongRounds = (codec) => `
  import { decodeRa, encodeRa } from ${JSON.stringify(ENTRY)};
  let wrong = 0;
  for (let round = 0; round < 5000; round++) {
    const data = new Uint8Array((round % 50) + 1).fill(round, round % 3);
    try {
      const back = decodeRa(encodeRa({ dtype: "uint8", shape: [data.length], data }, { codec: "${codec}" }));
      if (Buffer.compare(back.data, data) !== 0) wrong++;
    } catch {
      wrong++;
    }
  }
  process.stdout.write(String(wrong));`;

describe("kernels called from optimized code", () => {
  for (const codec of sweep(["fast", "balanced", "varint", "lz4"], 1)) {
    it(`${codec} still writes files that read back after thousands of calls`, () => {
      const wrong = execFileSync(process.execPath, ["--input-type=module", "-e", countWrongRounds(codec)]);
      expect(String(wrong)).to.equal("0");
    });
  }
});
