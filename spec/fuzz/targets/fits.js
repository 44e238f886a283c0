import { expect } from "chai";
import { gzipSync } from "node:zlib";
import { openFits } from "../../../dist/formats/fits/reader.js";
import { writeFits } from "../../../dist/formats/fits/writer.js";
import { memorySource } from "../../../dist/io/source.js";
import { readAndExport } from "../../support/pictures.js";

function unit(cards, data = Buffer.alloc(0)) {
  const lines = Object.entries(cards).map(([key, value]) => `${key.padEnd(8)}= ${value}`);
  const text = [...lines, "CONTINUE  'on'", "HIERARCH A B = (1, 2)", "HISTORY made", "END"].map((line) =>
    line.padEnd(80),
  );
  return Buffer.concat([Buffer.from(text.join("").padEnd(2880)), data]);
}

function compressed(method, bitpix, tile) {
  const row = Buffer.alloc(8);
  row.writeUInt32BE(tile.length);
  const table = { XTENSION: "'BINTABLE'", BITPIX: 8, NAXIS: 2, NAXIS1: 8, NAXIS2: 2, PCOUNT: tile.length, TFIELDS: 1 };
  const columns = {
    TTYPE1: "'COMPRESSED_DATA'",
    TFORM1: "'1PB'",
    ZIMAGE: "T",
    ZCMPTYPE: `'${method}'`,
    ZBITPIX: bitpix,
  };
  const image = {
    ZNAXIS: 2,
    ZNAXIS1: 60,
    ZNAXIS2: 2,
    ...(bitpix < 0 && { ZSCALE: 0.5, ZQUANTIZ: "'SUBTRACTIVE_DITHER_1'" }),
  };
  const first = unit({ SIMPLE: "T", BITPIX: 8, NAXIS: 0 });
  return Buffer.concat([first, unit({ ...table, ...columns, ...image }, Buffer.concat([row, row, tile]))]);
}

export default {
  name: "fits",
  seeds: async () => [
    unit(
      { SIMPLE: "T", BITPIX: 16, NAXIS: 2, NAXIS1: 3, NAXIS2: 2, BZERO: 32768, TEXT: "'it''s &' / why" },
      Buffer.alloc(12, 7),
    ),
    compressed("RICE_1", 16, Buffer.alloc(900, 0x2b)),
    compressed("RICE_1", -32, Buffer.alloc(900, 0x2b)),
    compressed("GZIP_2", 32, gzipSync(Buffer.alloc(240, "abc"))),
  ],
  async run(bytes) {
    await readAndExport(openFits, writeFits, bytes);
    const [{ runs }] = (await openFits(memorySource(bytes))).runs();
    for await (const { position, length } of runs) expect(position + length).to.be.at.most(bytes.length);
  },
};
