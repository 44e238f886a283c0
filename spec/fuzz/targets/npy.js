import { openNpy } from "../../../dist/formats/npy/reader.js";
import { writeNpy } from "../../../dist/formats/npy/writer.js";
import { buildNpy, readAndExport } from "../../support/pictures.js";

const DESCRS = ["'>i2'", "'<c8'", "[('a', '>u2', (2,)), ('', '|V1'), (('t', 'b\\xe9'), [('x', '>U1')], (2,))]"];

export default {
  name: "npy",
  seeds: async () =>
    DESCRS.map((descr) => buildNpy(`{'descr': ${descr}, 'fortran_order': True, 'shape': (2, 3), }`, Buffer.alloc(78))),
  run: (bytes) => readAndExport(openNpy, writeNpy, bytes),
};
