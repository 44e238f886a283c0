import { expect } from "chai";
import fc from "fast-check";
import { itemSizeOf } from "../../dist/array/dtype.js";
import { chooseTileShape } from "../../dist/codecs/tiling.js";
import { sweepSize } from "../support/sweep.js";

const product = (lengths) => lengths.reduce((count, length) => count * length, 1);

describe("chooseTileShape", () => {
  it("keeps a tile within the array and 2 MiB, and a slab within 32 MiB", () => {
    const lengths = fc.double({ min: 0, max: 22, noNaN: true }).map((power) => Math.floor(2 ** power));
    const shapes = fc.array(fc.oneof(lengths, fc.integer({ min: 1, max: 5 })), { maxLength: 5 });
    const dtypes = fc.constantFrom("uint8", "int16", "float32", "complex128", "void8000", "void8000000");
    const property = fc.property(dtypes, shapes, (dtype, shape) => {
      const tile = chooseTileShape(dtype, shape);
      expect(tile.every((length, axis) => Number.isInteger(length) && length >= 1 && length <= shape[axis])).to.equal(
        true,
      );
      expect(product(tile) * itemSizeOf(dtype)).to.be.at.most(2 ** 21);
      const first = tile.findIndex((length) => length > 1);
      const slab = first < 0 ? 1 : tile[first] * product(shape.slice(first + 1));
      expect(slab * itemSizeOf(dtype)).to.be.at.most(2 ** 25);
    });
    fc.assert(property, { seed: 1, numRuns: sweepSize(5000, 1000) });
  });

  it("keeps channels and neighbouring planes together", () => {
    expect(chooseTileShape("uint8", [4000, 6000, 3])).to.deep.equal([446, 1500, 3]);
    expect(chooseTileShape("uint16", [128, 2048, 2048])).to.deep.equal([4, 256, 1024]);
    expect(chooseTileShape("uint8", [144, 188, 176])).to.deep.equal([48, 188, 176]);
    expect(chooseTileShape("uint16", [5000, 5000, 13])).to.deep.equal([144, 556, 13]);
  });

  it("starts every tile of a colour mosaic on the same colour", () => {
    for (const shape of [
      [4016, 6016],
      [3465, 5203],
      [7, 2055, 2449],
    ]) {
      const sides = chooseTileShape("uint16", shape).slice(-2);
      expect(
        sides.map((side) => side % 2),
        String(shape),
      ).to.deep.equal([0, 0]);
    }
  });
});
