import { memoryReader } from "../../../dist/stream/readers/memory.js";
import { selectFrom } from "../../../dist/stream/transforms/select.js";
import { collect } from "../../support/helpers.js";

const array = memoryReader({ dtype: "uint8", shape: [4, 5, 6] }, new Uint8Array(120));

export default {
  name: "selection",
  seeds: async () => ["3,0:100,::2", "[0,2], ..., [-1]", "[-1, 4:0:-3]"].map((text) => new TextEncoder().encode(text)),
  run: async (bytes) => void (await collect(selectFrom(array, new TextDecoder().decode(bytes)))),
};
