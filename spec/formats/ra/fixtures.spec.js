import { expect } from "chai";
import { readFileSync } from "node:fs";
import { openRa } from "../../../dist/formats/ra/reader.js";
import { decodeRa, encodeRa } from "../../../dist/index.js";
import { openFileSource } from "../../../dist/io/fs/file-source.js";
import { collect, expectedFixtures, fixturePath, sha256, openSource } from "../../support/helpers.js";
import { needShared } from "../../support/needs.js";
import { bufferOf, written } from "../../support/ra.js";

describe("RA files from other programs", () => {
  before(function () {
    needShared(this);
  });

  const noWarning = { onWarning: (message) => expect.fail(message) };

  for (const [name, expected] of expectedFixtures("ra/")) {
    it(`reads ${name}, in memory and streaming`, async () => {
      const wanted = [expected.dtype, expected.shape, expected.sha256];
      const { dtype, shape, data } = decodeRa(readFileSync(fixturePath(name)), noWarning);
      expect([dtype, shape, sha256(data)]).to.deep.equal(wanted);

      const open = name.endsWith(".gz") ? openSource : openRa;
      const reader = await open(await openFileSource(fixturePath(name)), noWarning);
      expect([reader.header.dtype, reader.header.shape, sha256(await collect(reader))]).to.deep.equal(wanted);
      await reader.close();
    });
  }

  it("writes raw, varint and bit files byte for byte as they do", async () => {
    const names = expectedFixtures("ra/").filter(([name]) => !/big_endian|lz4|_z|\.gz/.test(name));
    expect(names.length).to.be.above(20);
    for (const [name] of names) {
      const file = readFileSync(fixturePath(name));
      const options = { codec: /varint|compressed/.test(name) ? "varint" : "raw", bits: name.includes("bit_array") };
      expect(bufferOf(encodeRa(decodeRa(file), options)).equals(file), name).to.equal(true);
      expect((await written(decodeRa(file), options, 100)).equals(file), name).to.equal(true);
    }
  });
});
