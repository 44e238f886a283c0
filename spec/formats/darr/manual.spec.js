import { expect } from "chai";
import { readFileSync } from "node:fs";
import { convert, read, save } from "../../../dist/index.js";
import { useScratch } from "../../support/helpers.js";

describe("the manual's example of axis order", () => {
  const scratch = useScratch();
  const stored = (name) => ({
    shape: JSON.parse(readFileSync(scratch(name, "arraydescription.json"))).shape,
    values: [...readFileSync(scratch(name, "arrayvalues.bin"))],
  });

  it("keeps the bytes, or with transpose the order of the indices", async () => {
    const image = { dtype: "uint8", shape: [2, 3], data: Uint8Array.of(1, 2, 3, 4, 5, 6) };
    await save(scratch("image.ra"), image, { codec: "raw" });
    const ra = readFileSync(scratch("image.ra"));
    expect([ra.readBigUInt64LE(48), ra.readBigUInt64LE(56)]).to.deep.equal([3n, 2n]);
    await convert(scratch("image.ra"), scratch("image.darr"));
    expect(stored("image.darr")).to.deep.equal({ shape: [2, 3], values: [1, 2, 3, 4, 5, 6] });
    await convert(scratch("image.ra"), scratch("transposed.darr"), { transpose: true });
    expect(stored("transposed.darr")).to.deep.equal({ shape: [3, 2], values: [1, 4, 2, 5, 3, 6] });
    await convert(scratch("transposed.darr"), scratch("back.ra"), { transpose: true });
    expect(await read(scratch("back.ra"))).to.deep.equal(image);
  });
});
