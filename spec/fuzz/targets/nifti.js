import { openNifti } from "../../../dist/formats/nifti/reader.js";
import { writeNifti } from "../../../dist/formats/nifti/writer.js";
import { randomArray, readAndExport, writeWith } from "../../support/pictures.js";

const TAGS = { qform_code: 1, quatern: [0, 1, 0], descrip: "a scan", extensions: [{ code: 6, text: "a remark" }] };
const seed = async ([dtype, tags]) =>
  (await writeWith(writeNifti, { ...randomArray(dtype, [2, 4, 3]), metadata: { nifti: { ...TAGS, ...tags } } })).bytes;

export default {
  name: "nifti",
  seeds: () =>
    Promise.all(
      [
        ["int16", {}],
        ["float32", { version: 2 }],
        ["uint8", { samples: 3 }],
      ].map(seed),
    ),
  run: (bytes) => readAndExport(openNifti, writeNifti, bytes),
};
