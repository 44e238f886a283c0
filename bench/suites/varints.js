import { decodeVarints, encodeVarints } from "rawarray";
import varint from "varint";
import { seededRandom } from "../kinds.js";
import { inTurns, roundTrip } from "../measure.js";
import { atLeast, heading, table } from "../report.js";

const COUNT = 2 ** 21;
/** uint32 comes first: the package slows down by about a quarter once it has met other typed arrays. */
const VALUES = {
  "uint32, 0 to 100": ["uint32", Uint32Array, (random) => 101 * random()],
  "uint32, 0 to 1,000": ["uint32", Uint32Array, (random) => 1001 * random()],
  "uint32, 0 to 1,000,000": ["uint32", Uint32Array, (random) => 1e6 * random()],
  "uint32, 1 to 5 bytes mixed": ["uint32", Uint32Array, (random) => 2 ** (32 * random())],
  "uint8, 0 to 255": ["uint8", Uint8Array, (random) => 256 * random()],
  "uint16, 0 to 4,095": ["uint16", Uint16Array, (random) => 4096 * random()],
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
    const decoded = new values.constructor(values.length);
    for (let index = 0, offset = 0; offset < bytes.length; offset += varint.decode.bytes) {
      decoded[index++] = varint.decode(bytes, offset);
    }
    return decoded;
  },
});

export default async function () {
  heading("Varints", "Millions of values per second, in memory, on one thread.");
  const rows = [];
  for (const [name, [dtype, container, valueOf]] of Object.entries(VALUES)) {
    const random = seededRandom(1);
    const values = container.from({ length: COUNT }, () => valueOf(random));
    const packageTrip = withPackage(values);
    const ownTrip = {
      original: values,
      encode: () => encodeVarints(values),
      decode: (bytes) => decodeVarints(bytes, dtype),
    };
    const { theirs, ours } = await inTurns({ theirs: () => roundTrip(packageTrip), ours: () => roundTrip(ownTrip) });
    for (const way of ["encode", "decode"]) {
      const [ourRate, theirRate] = [ours, theirs].map((result) => COUNT / 1e6 / result[`${way}Seconds`]);
      rows.push([`${way}, ${name}`, ourRate, theirRate]);
      atLeast(`varints (${name}): ${way} speed against the varint package`, ourRate / theirRate, 3, "x");
    }
  }
  table(["values", "rawarray", "varint package"], rows);
}
