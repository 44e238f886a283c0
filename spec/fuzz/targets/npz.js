import { zipSync } from "fflate";
import { openNpz } from "../../../dist/formats/npz/reader.js";
import { writeNpy } from "../../../dist/formats/npy/writer.js";
import { readAndExport } from "../../support/pictures.js";
import npy from "./npy.js";

export default {
  name: "npz",
  seeds: async () =>
    (await npy.seeds()).map((bytes, level) => zipSync({ "a.npy": bytes }, { level, mtime: "2020-06-01T12:00" })),
  run: (bytes) => readAndExport(openNpz, writeNpy, bytes),
};
