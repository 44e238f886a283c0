import { openMrc } from "../../../dist/formats/mrc/reader.js";
import { writeNpy } from "../../../dist/formats/npy/writer.js";
import { readAndExport } from "../../support/pictures.js";

function seed([mode, dataBytes, spaceGroup, imodFlags]) {
  const words = Object.assign(new Int32Array(276), [5, 3, 4, mode], {
    9: 2,
    16: 1,
    17: 2,
    18: 3,
    22: spaceGroup,
    23: 80,
    ...(imodFlags && { 38: 1146047817, 39: imodFlags }),
  });
  return Buffer.concat([Buffer.from(words.buffer).fill("MAP ", 208, 212), Buffer.alloc(dataBytes, 0x5a)]);
}

export default {
  name: "mrc",
  seeds: async () =>
    [
      [1, 120, 0],
      [3, 240, 1],
      [0, 60, 0],
      [0, 60, 0, 16],
      [101, 36, 401],
    ].map(seed),
  run: (bytes) => readAndExport(openMrc, writeNpy, bytes),
};
