import { expect } from "chai";
import { parseSelection, slice } from "../../dist/array/selecting/selection.js";
import { BLOCK_BYTES } from "../../dist/stream/reader.js";
import { selectFrom } from "../../dist/stream/transforms/select.js";
import { collect, expectError, seededRandom } from "../support/helpers.js";

const valueAt = (row, column) => (7 * row + column) % 251;

/** A uint8 matrix of any size that notes the boxes it is asked for. */
function madeUpReader(shape) {
  const boxes = [];
  async function readBox({ start, shape: [rows, columns] }) {
    boxes.push(rows * columns);
    return new Uint8Array(rows * columns).map((_, at) =>
      valueAt(start[0] + Math.floor(at / columns), start[1] + (at % columns)),
    );
  }
  return { name: "made-up", header: { dtype: "uint8", shape }, readBox, boxes };
}

describe("parseSelection", () => {
  it("reads NumPy's notation", () => {
    expect(parseSelection(" 3, 0:100 ,::-2,[1, -5],...,:")).to.deep.equal([
      3,
      slice(0, 100),
      slice(null, null, -2),
      [1, -5],
      "...",
      slice(),
    ]);
    expect(parseSelection("[3, 0:9]")).to.deep.equal([3, slice(0, 9)]);
    expect(parseSelection("[0,2]")).to.deep.equal([[0, 2]]);
    expect(parseSelection("[0,2],:,[1,1]")).to.deep.equal([[0, 2], slice(), [1, 1]]);
  });

  it("refuses anything else", async () => {
    for (const text of ["", "1.5", "1 2", "a", "1,,2", "1:2:3:4", "[1", "1-3"]) {
      await expectError(() => parseSelection(text), "INVALID_ARGUMENT", /write it as in NumPy/);
    }
  });
});

describe("selectFrom", () => {
  it("reads close values together", async () => {
    const reader = madeUpReader([1000, 1000]);
    const values = await collect(selectFrom(reader, "::-2, 1::3"));
    expect(values.every((value, at) => value === valueAt(999 - 2 * Math.floor(at / 333), 1 + 3 * (at % 333)))).to.equal(
      true,
    );
    expect([values.length, reader.boxes.length]).to.deep.equal([500 * 333, 1]);
  });

  it("reads no box larger than a block", async () => {
    const reader = madeUpReader([3000, 3000]);
    const values = await collect(selectFrom(reader, "::9, ::-100"));
    expect(values.every((value, at) => value === valueAt(9 * Math.floor(at / 30), 2999 - 100 * (at % 30)))).to.equal(
      true,
    );
    expect(reader.boxes.length).to.be.within(2, 4);
    expect(Math.max(...reader.boxes)).to.be.at.most(BLOCK_BYTES);
  });

  it("skips wide gaps, also past 2^32 elements", async () => {
    const reader = madeUpReader([2 ** 20, 2 ** 20]);
    const random = seededRandom(1);
    const [rows, columns] = [0, 1].map(() => Array.from({ length: 300 }, () => Math.floor(random() * 2 ** 20)));
    expect([...(await collect(selectFrom(reader, [rows, columns])))]).to.deep.equal(
      rows.map((row, at) => valueAt(row, columns[at])),
    );
    expect(await collect(selectFrom(reader, "::100000, ::500000"))).to.have.length(33);
    expect(reader.boxes.reduce((a, b) => a + b)).to.equal(333);
  });
});
