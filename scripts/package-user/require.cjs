const assert = require("node:assert/strict");
const { decodeRa, encodeRa } = require("rawarray");

const array = { dtype: "int16", shape: [3], data: Int16Array.of(-1, 0, 1) };
assert.deepEqual(decodeRa(encodeRa(array, { codec: "max" })), array);
