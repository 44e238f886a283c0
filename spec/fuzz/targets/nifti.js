import { openNifti } from "../../../dist/formats/nifti/reader.js";
import { writeNifti } from "../../../dist/formats/nifti/writer.js";
import { randomArray, readAndExport, writeWith } from "../../support/pictures.js";

const TAGS = { qform_code: 1, quatern: [0, 1, 0], descrip: "a scan", extensions: [{ code: 6, text: "a remark" }] };
const seed = async ([dtype, tags]) =>
  (await writeWith(writeNifti, { ...randomArray(dtype, [2, 4, 3]), metadata: { nifti: { ...TAGS, ...tags } } })).bytes;

/** FreeSurfer's axis of -1, whose length is in glmin. */
function asSurface(bytes) {
  bytes.set([255, 255, 1, 0, 1, 0], 42);
  bytes.writeInt32LE(24, 144);
  return bytes;
}

export default {
  name: "nifti",
  seeds: async () => [
    await seed(["int16", {}]),
    await seed(["float32", { version: 2 }]),
    await seed(["uint8", { samples: 3 }]),
    asSurface(Buffer.from(await seed(["int16", {}]))),
  ],
  run: (bytes) => readAndExport(openNifti, writeNifti, bytes),
};
