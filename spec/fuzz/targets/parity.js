import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { RawArrayError } from "../../../dist/array/errors.js";
import { healed, withParity } from "../../support/parity.js";
import { noise } from "../../support/ra.js";

const DATA = [noise(0), noise(700), noise(9001, 2)];
const MARK = Buffer.from("\xc1RAPAR1\n", "latin1");

export default {
  name: "parity",
  seeds: () => Promise.all(DATA.map((data) => withParity(data))),
  /** Gives every copy of the description its checksum, whatever it now says. */
  mend(file) {
    for (let at = file.indexOf(MARK); at >= 0 && at + 26 <= file.length; at = file.indexOf(MARK, at + 1)) {
      file.writeUint32LE(crc32(file.subarray(at, at + 22)), at + 22);
    }
  },
  async run(bytes) {
    const result = await healed(bytes);
    if (!result?.isWhole) throw new RawArrayError("CORRUPT", "is past healing");
    const isOneOfOurs = DATA.some((data) => result.length === data.length && result.bytes.indexOf(data) === 0);
    assert(isOneOfOurs, "wrong bytes were called whole");
  },
};
