import { decodeVarints, encodeVarints } from "rawarray";
import varint from "varint";
import { seededRandom } from "../kinds.js";
import { roundTrip } from "../measure.js";
import { atLeast, heading, table } from "../report.js";

const COUNT = 2 ** 21;
const VALUES = {
  "0 to 1,000": (random) => 1001 * random(),
  "1 to 5 bytes, mixed": (random) => 2 ** (32 * random()),
};

/** The package at its best: into and out of typed arrays that are allocated once per call. */
const withPackage = (values) => ({
  original: values,
  encode() {
    const bytes = new Uint8Array(5 * values.length);
    let length = 0;
    for (let index = 0; index < values.length; index++) {
      varint.encode(values[index], bytes, length);
      length += varint.encode.bytes;
    }
    return bytes.subarray(0, length);
  },
  decode(bytes) {
    const decoded = new Uint32Array(values.length);
    for (let index = 0, offset = 0; offset < bytes.length; offset += varint.decode.bytes) {
      decoded[index++] = varint.decode(bytes, offset);
    }
    return decoded;
  },
});

export default async function () {
  heading("Varints", `Millions of uint32 values per second, in memory, on one thread.`);
  const rows = [];
  for (const [name, valueOf] of Object.entries(VALUES)) {
    const random = seededRandom(1);
    const values = Uint32Array.from({ length: COUNT }, () => valueOf(random));
    const theirs = await roundTrip(withPackage(values));
    const ours = await roundTrip({
      original: values,
      encode: () => encodeVarints(values),
      decode: (bytes) => decodeVarints(bytes, "uint32"),
    });
    for (const way of ["encode", "decode"]) {
      const [ourRate, theirRate] = [ours, theirs].map((result) => COUNT / 1e6 / result[`${way}Seconds`]);
      rows.push([`${way}, ${name}`, ourRate, theirRate]);
      atLeast(`varints (${name}): ${way} speed against the varint package`, ourRate / theirRate, 3, "x");
    }
  }
  table(["values", "rawarray", "varint package"], rows);
}
