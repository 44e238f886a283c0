import { expect } from "chai";
import { WorkerPool } from "../../../dist/codecs/threads/worker-pool.js";
import { openRa } from "../../../dist/formats/ra/reader.js";
import { salvageRa } from "../../../dist/formats/ra/salvage/salvage.js";
import { memorySource } from "../../../dist/io/source.js";
import { collect, expectError } from "../../support/helpers.js";
import { noise, opened, packedParts, sampleArray, watchedSource, written } from "../../support/ra.js";

const PIECE_BYTES = 2 ** 23;

const bytesOf = (section, from) => collect({ blocks: () => section.bytes(from) });
const piecesOf = (file) => packedParts(file).records.filter(({ kind }) => kind === "S");

describe("a section of several pieces", () => {
  // Each piece has other bytes, and the third is noise.
  const content = Buffer.concat([
    ...[1, 2].map((seed) => Buffer.alloc(PIECE_BYTES, noise(30_000, seed, 16))),
    noise(PIECE_BYTES),
    Buffer.alloc(50_000, noise(3000, 3, 16)),
  ]);
  const sections = [{ kind: "original", name: "parts", bytes: () => [content.subarray(0, 5), content.subarray(5)] }];
  const write = (pool) => written(sampleArray("uint8", [4]), { codec: "balanced", sections, pool });
  const workers = new WorkerPool(2);
  const jobs = [];
  const pool = { threads: 2, run: (job) => (jobs.push(`${job.action} ${job.number}`), workers.run(job)) };
  let file;
  before(async () => void (file = await write()));
  beforeEach(() => void jobs.splice(0));
  after(() => workers.close());

  it("is packed by the workers to the same bytes, and read by them", async () => {
    expect(piecesOf(file).map(({ start }) => file[start + 3])).to.deep.equal([10, 10, 0, 10, 0]);
    expect((await write(pool)).equals(file)).to.equal(true);
    expect(jobs.splice(0)).to.deep.equal([0, 1, 2, 3].map((number) => `balanced ${number}`));
    const [section] = (await opened(file, { pool })).sections;
    expect((await bytesOf(section)).equals(content)).to.equal(true);
    expect(jobs).to.deep.equal([1, 2, 3].map((number) => `decode ${number}`));
  });

  it("is read from any offset, with no more of the earlier pieces than their heads", async () => {
    const source = watchedSource(file);
    const [section] = (await openRa(source)).sections;
    expect((await bytesOf(section, 3 * PIECE_BYTES + 7)).equals(content.subarray(3 * PIECE_BYTES + 7))).to.equal(true);
    expect(source.bytesRead()).to.be.below(10_000);
    for (const from of [2 * PIECE_BYTES - 1, 2 * PIECE_BYTES, content.length, content.length + PIECE_BYTES]) {
      expect((await bytesOf(section, from)).equals(content.subarray(from)), `from ${from}`).to.equal(true);
    }
  });

  it("names itself when a piece is damaged, and can be read after that piece", async () => {
    const at = piecesOf(file)[1].end - 9;
    const damaged = Buffer.from(file).fill(file[at] ^ 1, at, at + 1);
    for (const options of [{}, { pool }]) {
      const [section] = (await opened(damaged, options)).sections;
      await expectError(() => bytesOf(section), "CORRUPT", /test.ra.*"parts" is damaged/);
      expect((await bytesOf(section, 3 * PIECE_BYTES)).length).to.equal(50_000);
    }
  });

  it("is salvaged from a file that has lost its commit", async () => {
    const { reader } = await salvageRa(memorySource(file.subarray(0, -30)));
    expect((await bytesOf(reader.sections[0])).equals(content)).to.equal(true);
  });
});
