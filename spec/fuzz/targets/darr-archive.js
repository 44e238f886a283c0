import { bzip2 } from "../../../dist/compression/bzip2/bzip2.js";
import { memorySource } from "../../../dist/io/source.js";
import { tar } from "../../../dist/compression/tar.js";
import { xz } from "../../../dist/compression/xz/xz.js";
import { drain } from "../../support/darr.js";
import { collect, openSource } from "../../support/helpers.js";

const FILES = {
  "a/arraydescription.json": '{"arrayorder": "C", "byteorder": "big", "numtype": "int16", "shape": [4]}',
  [`a/${"long".repeat(30)}`]: "",
  "a/arrayvalues.bin": "12341234",
};

const members = Object.entries(FILES).map(([name, text]) => ({
  header: { name, size: text.length, mtime: new Date(0) },
  pieces: () => [Buffer.from(text)],
}));

export default {
  name: "darr-archive",
  seeds: () =>
    Promise.all([xz, bzip2, (pieces) => pieces].map((compress) => collect({ blocks: () => compress(tar(members)) }))),
  async run(bytes) {
    await drain(await openSource(memorySource(bytes), { limits: { maxDecompressedBytes: 2 ** 20 } }));
  },
};
