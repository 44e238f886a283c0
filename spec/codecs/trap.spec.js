import { expect } from "chai";
import { wasmHex } from "../../dist/codecs/checksum.generated.js";
import { Kernel, memoryView } from "../../dist/codecs/kernel.js";
import { expectError } from "../support/helpers.js";

describe("a trap in a kernel", () => {
  it("becomes our error, and leaves nothing for the next call", async () => {
    const kernel = new Kernel(wasmHex);
    const firstByte = (exports) => memoryView(exports, exports.windowStart(), 1);
    const readPastMemory = (exports) => {
      firstByte(exports).fill(7);
      exports.update(0, 2 ** 30);
    };
    await expectError(() => kernel.run(readPastMemory), "CORRUPT", /does not decode/);
    expect(kernel.run((exports) => firstByte(exports)[0])).to.equal(0);
  });
});
