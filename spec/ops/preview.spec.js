import { expect } from "chai";
import { memoryReader } from "../../dist/stream/readers/memory.js";
import { openPng } from "../../dist/formats/png/reader.js";
import { drawPreview } from "../../dist/report/preview/draw.js";
import { expectError } from "../support/helpers.js";
import { readWith } from "../support/pictures.js";

async function draw(dtype, shape, data, { metadata, ...options } = {}) {
  const reader = memoryReader({ dtype, shape, metadata }, new Uint8Array(data.buffer));
  const picture = await readWith(openPng, await drawPreview(reader, options));
  return { shape: picture.shape, levels: [...picture.values] };
}

describe("preview", () => {
  it("stretches the values from black to white", async () => {
    expect(await draw("int16", [2, 2], Int16Array.of(-30, -20, -10, 0))).to.deep.equal({
      shape: [2, 2],
      levels: [0, 85, 170, 255],
    });
  });

  it("is not darkened by a hot pixel or washed out by padding", async () => {
    const ramp = Int16Array.from({ length: 10000 }, (_, index) => (index < 2000 ? -30000 : index % 100));
    ramp[9999] = 30000;
    const { levels } = await draw("int16", [100, 100], ramp);
    expect(levels[0]).to.equal(0);
    expect(levels[5090] - levels[5010]).to.be.above(170);
  });

  it("shows a sparse mask", async () => {
    const mask = new Uint8Array(10000).fill(1, 50, 52);
    expect((await draw("bool", [100, 100], mask)).levels).to.deep.equal([...mask.map((value) => 255 * value)]);
  });

  it("shows colour, palettes, white-is-zero, NaN and magnitudes", async () => {
    const levelsOf = async (...array) => (await draw(...array)).levels;
    expect((await levelsOf("uint16", [2, 2, 3], new Uint16Array(12).fill(9, 0, 1))).slice(0, 3)).to.deep.equal([
      255, 0, 0,
    ]);
    const png = {
      dtype: "uint8",
      color: "palette",
      palette: [
        [1, 2, 3],
        [4, 5, 6],
      ],
    };
    expect(
      (await levelsOf("uint8", [2, 2], Uint8Array.of(1, 0, 0, 0), { metadata: { png } })).slice(0, 6),
    ).to.deep.equal([4, 5, 6, 1, 2, 3]);
    const metadata = { tiff: { photometric: "white-is-zero" } };
    expect(await levelsOf("uint8", [2, 2], Uint8Array.of(1, 0, 0, 0), { metadata })).to.deep.equal([0, 255, 255, 255]);
    expect((await levelsOf("float32", [2, 2], Float32Array.of(NaN, 1, 1, 2))).slice(0, 6)).to.deep.equal([
      255, 0, 255, 0, 0, 0,
    ]);
    expect(await levelsOf("complex64", [2, 2], Float32Array.of(0, 0, 3, 4, 0, -5, 0, 0))).to.deep.equal([
      0, 255, 255, 0,
    ]);
  });

  it("lays a stack out as a sheet, or shows the chosen plane", async () => {
    const stack = Uint8Array.from({ length: 100 }, (_, index) => Math.floor(index / 25));
    const sheet = await draw("uint8", [2, 1, 2, 5, 5], stack);
    expect([sheet.shape, [0, 7, 84, 91].map((at) => sheet.levels[at])]).to.deep.equal([
      [12, 12],
      [0, 85, 170, 255],
    ]);
    stack[99] = 9;
    expect((await draw("uint8", [4, 5, 5], stack, { plane: -1 })).levels).to.deep.equal([...Array(24).fill(0), 255]);
    await expectError(() => draw("uint8", [4, 5, 5], stack, { plane: 4 }), "OUT_OF_RANGE", /0 to 3/);
  });

  it("shrinks a large plane, reading it a part at a time", async () => {
    let largest = 0;
    const readBox = async ({ start, shape }) => {
      largest = Math.max(largest, shape[0] * shape[1]);
      return new Uint8Array(shape[0] * shape[1]).fill(start[0] > 0 ? 1 : 0);
    };
    const picture = await readWith(
      openPng,
      await drawPreview({ header: { dtype: "uint8", shape: [3000, 1500] }, readBox }, { size: 100 }),
    );
    expect([picture.shape, picture.values[0], picture.values.at(-1)]).to.deep.equal([[100, 50], 0, 255]);
    expect(largest).to.be.at.most(2 ** 21);
  });

  it("plots a signal without losing a spike", async () => {
    const { shape, levels } = await draw("float64", [10000], new Float64Array(10000).fill(5, 5000, 5001), {
      size: 100,
    });
    const isInked = (row, column) => levels[(row * 100 + column) * 3] < 100;
    expect([shape, isInked(3, 50), isInked(3, 20), isInked(46, 20)]).to.deep.equal([[50, 100, 3], true, false, true]);
  });

  it("refuses records and empty arrays", async () => {
    await expectError(() => draw("void16", [1], new Uint8Array(2)), "UNSUPPORTED", /void16/);
    await expectError(() => draw("uint8", [0, 4], new Uint8Array(0)), "UNSUPPORTED", /empty/);
  });
});
