import assert from "node:assert/strict";
import { encodeJson, parseJson } from "../../../dist/formats/darr/json.js";

const SAMPLE = String.raw`{"a": [NaN, -Infinity, 1000.0, -1e-3, 9223372036854775813, true, null], "__proto__": {"é": "\u00e9\n"}}`;

export default {
  name: "darr-json",
  seeds: async () => [
    Buffer.from(SAMPLE),
    Buffer.from(`\ufeff${SAMPLE}`, "utf16le"),
    Buffer.from('{"plain": [1, 2.5e3, "x", {}]}'),
  ],
  async run(bytes) {
    const value = parseJson(bytes);
    assert.deepEqual(parseJson(encodeJson(value)), value);
  },
};
