import { expect } from "chai";
import { inSpatialOrder, placeOf } from "../../../dist/formats/dicom/order.js";
import { info, pack, read } from "../../../dist/index.js";
import { WRITING_DICOM } from "../../support/dicom.js";
import { seededRandom } from "../../support/helpers.js";
import { expectAsWritten, readAll, useFilesFrom } from "../../support/instruments.js";

const range = (length) => [...Array(length).keys()];
const grid = (positions, repeats, tagsOf) =>
  range(positions).flatMap((at) => range(repeats).map((turn) => tagsOf(at, turn)));

/** Takes the slices' tags in their right order, and checks that a shuffle of them is put back in it. */
function orderOf(all, seed = 1) {
  const random = seededRandom(seed);
  const slices = all.map(({ z, ...tags }, at) => ({
    name: `${at}`,
    ...placeOf({ ImageOrientationPatient: [1, 0, 0, 0, 1, 0], ImagePositionPatient: [0, 0, z], ...tags }),
    lot: random(),
  }));
  const { ordered, folds = [], doubts } = inSpatialOrder(slices.toSorted((a, b) => a.lot - b.lot));
  expect(ordered.map(({ name }) => Number(name))).to.deep.equal(range(all.length));
  return [folds.map(({ name, length }) => `${length} ${name}`).join(" x "), ...doubts].join("; ");
}

describe("the order of a DICOM series", () => {
  it("follows echoes and times where InstanceNumber does not tell", () => {
    for (const [key, axis] of [
      ["EchoNumbers", "echo"],
      ["EchoTime", "echo"],
      ["TemporalPositionIdentifier", "time"],
      ["AcquisitionNumber", "time"],
      ["TriggerTime", "time"],
      ["AcquisitionTime", "time"],
    ]) {
      const slices = grid(4, 3, (z, turn) => ({ z, InstanceNumber: 9 - z, [key]: 9 + turn }));
      expect(orderOf(slices), key).to.equal(`4 position x 3 ${axis}`);
    }
    const mixed = grid(4, 2, (z, echo) => ({ z, InstanceNumber: 2 * z + (echo ^ (z & 1)), EchoNumbers: echo + 1 }));
    expect(orderOf(mixed)).to.equal("4 position x 2 echo");
  });

  it("names each axis that the slices of a position fold into", () => {
    const foldsOf = (tagsOf) =>
      orderOf(grid(2, 6, (z, turn) => ({ z, InstanceNumber: 2 * turn + z, ...tagsOf(turn) })));
    expect(foldsOf((turn) => ({ EchoTime: turn % 2 }))).to.equal("2 position x 3 time x 2 echo");
    expect(foldsOf((turn) => ({ EchoTime: Math.floor(turn / 3) }))).to.equal("2 position x 2 echo x 3 time");
    expect(foldsOf((turn) => ({ EchoTime: turn % 3, ImageType: turn < 3 ? "M" : "P" }))).to.equal(
      "2 position x 2 type x 3 echo",
    );
    expect(foldsOf((turn) => ({ EchoTime: turn % 4 }))).to.equal("2 position x 6 repeat");
  });

  it("keeps the times of each position in order, however the volumes drift", () => {
    for (let seed = 1; seed <= 200; seed++) {
      const random = seededRandom(seed);
      const positions = 3 + (seed % 5);
      const times = 2 + (seed % 7);
      const step = 1 + 2 * random();
      const drifts = range(times).map(() => Math.round(random() * 3) / 10);
      const numberOf = (at, time) => (seed % 2 ? time * positions + at : at * times + time);
      const slices = grid(positions, times, (at, time) => ({
        z: at * step + drifts[time],
        InstanceNumber: numberOf(at, time),
        ...(seed % 3 === 0 && { SliceThickness: step }),
      }));
      expect(orderOf(slices, seed), `seed ${seed}`).to.equal(`${positions} position x ${times} time`);
    }
  });

  it("does not take slabs, passes or overlapping slices for times", () => {
    const slabs = (step, tags) =>
      grid(3, 3, (slab, at) => ({ z: (9 * slab + at) * step, InstanceNumber: -3 * slab - at, ...tags }));
    expect(orderOf(slabs(4))).to.match(/^; "2" and "3" are 28 mm apart/);
    expect(orderOf(slabs(0.1, { SliceThickness: 0.1 }))).to.match(/^; "2" and "3"/);
    expect(
      orderOf(range(9).map((z) => ({ z: z / 4, InstanceNumber: 3 * (z % 3) - z / 3, SliceThickness: 5 }))),
    ).to.equal("");
  });

  it("names the true cause of a doubt", () => {
    const series = grid(4, 3, (z, time) => ({ z: 2 * z - time / 10, InstanceNumber: 4 * time + z }));
    expect(orderOf(series.slice(0, -1))).to.match(
      /^; [^;]*not equally many at each: 3 at that of "0" and 2 at that of "9"/,
    );
    expect(orderOf(series.slice(0, -2))).to.match(/3 at that of "0" and 1 at that of "9"/);
    expect(orderOf(series.toSpliced(3, 3))).to.match(/^3 position x 3 time; "0" and "3" are 4 mm apart/);
    const numbered = (tags) => range(3).map((z) => ({ z, InstanceNumber: z, ...(z === 1 && tags) }));
    expect(orderOf(numbered({ z: "x" }))).to.match(/"1" has no ImagePositionPatient .* by InstanceNumber/);
    expect(orderOf(numbered({ ImageOrientationPatient: null }))).to.match(/"1" has no ImageOrientationPatient/);
    expect(orderOf(numbered({ ImageOrientationPatient: [0, 1, 0, 1, 0, 0] }))).to.match(/not parallel/);
    const copy = placeOf({ ImageOrientationPatient: [1, 0, 0, 0, 1, 0], ImagePositionPatient: [0, 0, 0] });
    expect(inSpatialOrder(["a", "b"].map((name) => ({ name, ...copy }))).doubts.join()).to.match(
      /nothing tells apart.*a guess/,
    );
  });

  describe("in files", () => {
    const path = useFilesFrom(
      "pydicom",
      `${WRITING_DICOM}
values = noise("u2", 6, 4, 5)
os.mkdir("echoes")
for at in range(6):
    name = f"echoes/{at * 5 % 6}"
    write(name, values[at], InstanceNumber=9 - at // 2, EchoNumbers=1 + at % 2, ImageOrientationPatient=[1, 0, 0, 0, 1, 0], ImagePositionPatient=[0, 0, at // 2 + 0.125])
    content = open(name, "rb").read()
    open(name, "wb").write(content.replace(b".125", b",125"))
expect("echoes", values)`,
    );

    it("reads decimal commas, and says how to reshape the series and its archive", async () => {
      expect(await expectAsWritten(path)).to.equal(1);
      const { warnings, metadata } = await readAll(path("echoes"));
      expect(metadata.dicom.perSlice.ImagePositionPatient[5]).to.deep.equal([0, 0, 2.125]);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include("reshape it to [3, 2, 4, 5] (position, echo, row, column)");
      const quiet = { onWarning() {} };
      await pack(path("echoes"), path("echoes.ra"), quiet);
      const axes = ["position", "echo", "row", "column"];
      for (const name of ["echoes", "echoes.ra"])
        expect((await info(path(name), quiet)).metadata.dicom.reshape).to.deep.equal({ shape: [3, 2, 4, 5], axes });
      const reshapeOf = async (slice) => (await read(path("echoes.ra"), { slice })).metadata.dicom.reshape;
      expect(await reshapeOf(":, 1:3")).to.deep.equal({ shape: [3, 2, 2, 5], axes });
      expect([await reshapeOf("1:"), await reshapeOf(":, 1")]).to.deep.equal([undefined, undefined]);
    });
  });
});
