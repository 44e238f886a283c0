import { gzipSync } from "node:zlib";
import { KINDS } from "../kinds.js";
import { measureCodec } from "../measure.js";
import { atMost, heading, table } from "../report.js";

const CODECS = ["fast", "balanced", "max"];

export default async function () {
  heading("Other kinds of data", "Ratios on generated arrays. Ours count whole files; gzip -6 gets the bare values.");
  const rows = [];
  for (const [name, make] of Object.entries(KINDS)) {
    const array = make();
    const bytes = { gzip: gzipSync(array.data).length };
    for (const codec of CODECS) bytes[codec] = (await measureCodec(array, codec)).bytes;
    const ratios = Object.values(bytes).map((stored) => array.data.byteLength / stored);
    rows.push([name, `${array.dtype} ${array.shape.join(" x ")}`, ...ratios, bytes.balanced > bytes.gzip ? "yes" : ""]);
  }
  table(["data", "array", "gzip", ...CODECS, "gzip beats balanced"], rows);
  atMost("balanced: kinds of data larger than with gzip", rows.filter((row) => row.at(-1)).length, 0);
}
