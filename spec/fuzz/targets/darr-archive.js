import { bzip2 } from "../../../dist/compression/bzip2/bzip2.js";
import { memorySource } from "../../../dist/io/source.js";
import { tar } from "../../../dist/compression/archives/tar.js";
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

/** The tar with its values as a sparse member, which has one part of 4 bytes at 2. */
function sparseTar() {
  const pax = { "GNU.sparse.size": "8", "GNU.sparse.map": "2,4" };
  const values = { header: { ...members[2].header, size: 4, pax }, pieces: () => [Buffer.from("1234")] };
  return tar([members[0], values]);
}

/** Makes the checksums of a bare tar's headers right again. */
function mend(file) {
  for (let at = 0; at + 512 <= file.length; at += 512) {
    const block = file.subarray(at, at + 512);
    if (block.toString("latin1", 257, 262) !== "ustar") continue;
    const sum = block.fill(32, 148, 156).reduce((total, byte) => total + byte, 0);
    block.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
  }
}

export default {
  mend,
  name: "darr-archive",
  seeds: () =>
    Promise.all(
      [xz, bzip2, (pieces) => pieces, sparseTar].map((compress) => collect({ blocks: () => compress(tar(members)) })),
    ),
  async run(bytes) {
    await drain(await openSource(memorySource(bytes), { limits: { maxDecompressedBytes: 2 ** 20 } }));
  },
};
