import { crc32, deflateSync } from "node:zlib";
import { openPng } from "../../../dist/formats/png/reader.js";
import { writePng } from "../../../dist/formats/png/writer.js";
import { buildPng, readAndExport } from "../../support/pictures.js";

const squeezed = (head) => Buffer.concat([Buffer.from(head), deflateSync("some text")]);

export default {
  name: "png",
  seeds: async () => [
    buildPng(
      { width: 3, height: 1, bits: 2, color: 3 },
      [0, 4],
      [
        ["PLTE", "abcdef"],
        ["tRNS", "a"],
        ["pHYs", "12345678\x01"],
      ],
    ),
    buildPng({ width: 2, height: 2, bits: 16, color: 2 }, Buffer.alloc(26, 4), [
      ["tRNS", "aabbcc"],
      ["gAMA", "1234"],
    ]),
    buildPng({ width: 2, height: 2, interlace: 1 }, Buffer.alloc(7, 3), [
      ["zTXt", squeezed("k\0\0")],
      ["iTXt", squeezed("k\0\x01\0en\0K\0")],
    ]),
  ],
  mend(bytes) {
    const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 8, end; at + 12 <= file.length; at = end + 4) {
      end = at + 8 + file.readUInt32BE(at);
      if (end + 4 <= file.length) file.writeUInt32BE(crc32(file.subarray(at + 4, end)), end);
    }
    return bytes;
  },
  run: (bytes) => readAndExport(openPng, writePng, bytes),
};
