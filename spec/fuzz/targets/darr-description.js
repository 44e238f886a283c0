import { openDarr } from "../../../dist/formats/darr/reader.js";
import { memorySource } from "../../../dist/io/source.js";
import { drain } from "../../support/darr.js";

const PLAIN = { arrayorder: "C", byteorder: "little", numtype: "uint8", shape: [3, 2] };
const RAGGED = { darrobject: "RaggedArray", atom: [2], len: 3, size: 6 };
const ORIGIN = { dtype: "bool", scalar: true, quantization: { step: 0.1, decimals: 1, dtype: "float32" } };
const PATHS = ["", "values/", "indices/"].map((folder) => `${folder}arraydescription.json`);

/** A case is up to three descriptions, a line each. */
export default {
  name: "darr-description",
  /** The second says that it was saved from bool, and holds a 3. */
  refusedSeeds: 1,
  seeds: async () =>
    [[PLAIN], [{ ...PLAIN, arrayorder: "F", rawarray: ORIGIN }], [RAGGED, PLAIN, PLAIN]].map((descriptions) =>
      Buffer.from(descriptions.map((entries) => JSON.stringify(entries)).join("\n")),
    ),
  async run(bytes) {
    const lines = Buffer.from(bytes).toString("latin1").split("\n");
    async function open(path) {
      if (path.endsWith(".bin")) return memorySource(Uint8Array.of(0, 1, 1, 1, 1, 3, 0, 0, 0, 0, 0, 0), path);
      const line = lines[PATHS.indexOf(path)];
      return line && memorySource(Buffer.from(line, "latin1"), path);
    }
    await drain(await openDarr({ name: "fuzz", open }));
  },
};
