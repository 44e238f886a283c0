import { expect } from "chai";
import { asRawArrayError, RawArrayError } from "../../dist/array/errors.js";
import { dataViewOf } from "../../dist/array/bytes.js";
import { openNpy } from "../../dist/formats/npy/reader.js";
import { memorySource } from "../../dist/io/source.js";
import { sweepSize } from "../support/sweep.js";
import { fuzz, loadTargets } from "./fuzzer.js";

const CASES = sweepSize(1000, 60);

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

  it("fails a target that refuses everything, or more of its seeds than it says", async () => {
    const seeds = () => [Uint8Array.of(1), Uint8Array.of(2), Uint8Array.of(3)];
    const refusingFrom = (lowest) => async (bytes) => {
      if (bytes[0] >= lowest) throw new RawArrayError("CORRUPT", "is damaged");
    };
    const failureOf = (target) => fuzz({ name: "planted", seeds, ...target }, 20).then(() => "none", String);
    expect(await failureOf({ run: refusingFrom(0) })).to.include("planted refuses 3 of its 3 undamaged seeds");
    expect(await failureOf({ run: refusingFrom(0), refusedSeeds: 3 })).to.include("refuses 3 of its 3");
    expect(await failureOf({ run: refusingFrom(2), refusedSeeds: 1 })).to.include("refuses 2 of its 3");
    expect(await failureOf({ run: refusingFrom(3), refusedSeeds: 1 })).to.equal("none");
  });

  it("stops at a crash that a reader has called damage", async () => {
    const faults = { TypeError: () => dataViewOf(undefined), RangeError: (bytes) => dataViewOf(bytes).getUint8(1e6) };
    for (const [name, fault] of Object.entries(faults)) {
      const open = (bytes) => openNpy({ ...memorySource(bytes), readInto: async () => fault(bytes) });
      const run = (bytes) => open(bytes).catch((error) => Promise.reject(asRawArrayError(error, "outer")));
      expect((await run(new Uint8Array(200)).catch((thrown) => thrown)).code).to.equal("CORRUPT");
      const target = { name: "planted", seeds: () => [new Uint8Array(200)], run };
      expect((await fuzz(target, 20).catch((thrown) => thrown)).message).to.include(name);
      const reporting = { ...target, run: (bytes) => run(bytes).catch(({ message }) => ({ problems: [message] })) };
      expect((await fuzz(reporting, 20).catch((thrown) => thrown)).message).to.include(name);
    }
  });
});

for (const target of await loadTargets()) {
  describe(`fuzzing ${target.name}`, () => {
    it("reads each damaged input or refuses it with our error", async () => {
      const { read = 0 } = await fuzz(target, CASES);
      if (target.takesAnything) expect(read, "an input was refused").to.equal(CASES);
      else expect(read, "no input was refused").to.be.below(CASES);
    });
  });
}
