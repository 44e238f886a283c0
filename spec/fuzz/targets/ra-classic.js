import { encodeRa } from "../../../dist/index.js";
import { sampleArray, written } from "../../support/ra.js";
import { raTarget } from "../ra-target.js";

const metadata = { text: "é", list: [1, 2.5, null, { deep: [true, -0] }], big: 2n ** 70n, ["__proto__"]: 2 ** 40 };
const indices = { dtype: "int32", shape: [2, 2], data: Int32Array.of(0, 1, 1, 4) };

export default raTarget("ra-classic", async () => [
  ...["uint8", "int16", "int24", "uint32", "int64", "int128", "float32"].flatMap((dtype) => [
    encodeRa(sampleArray(dtype, [5, 13]), { codec: "varint" }),
    encodeRa(sampleArray(dtype, [5, 13], 1, 2), { codec: "lz4" }),
  ]),
  encodeRa(sampleArray("bool", [70]), { bits: true }),
  encodeRa(sampleArray("uint8", [4]), { metadata }),
  encodeRa({ dtype: "float32", shape: [2], data: Float32Array.of(1.5, 2) }, { codec: "varint", decimals: 2, metadata }),
  encodeRa({ ...sampleArray("void32", [2]), fields: [{ name: "a", dtype: "int8", offset: 1, shape: [2] }] }),
  await written({ ...sampleArray("uint8", [4]), indices }),
]);
