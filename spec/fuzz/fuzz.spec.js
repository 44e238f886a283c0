import { expect } from "chai";
import { fuzz, loadTargets } from "./fuzzer.js";

const CASES = 1000;

describe("fuzzing", () => {
  it("stops at an error that is not ours, and says how to repeat it", async () => {
    const target = {
      name: "faulty",
      seeds: async () => [Uint8Array.of(1, 2, 3)],
      run: async (bytes) => bytes[2].valueOf(),
    };
    const error = await fuzz(target, CASES).catch((thrown) => thrown);
    expect(error.message).to.match(/TypeError.*npm run fuzz -- 1 faulty \d+/);
  });
});

for (const target of await loadTargets()) {
  describe(`fuzzing ${target.name}`, () => {
    it("reads each damaged input or refuses it with our error", async () => {
      const { read = 0 } = await fuzz(target, CASES);
      expect(read, "no input was refused").to.be.below(CASES);
    });
  });
}
