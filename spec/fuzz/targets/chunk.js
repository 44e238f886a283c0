// Payloads of every method, given straight to the kernel. An input is the method, the values' length and the payload.
import { readdirSync, readFileSync } from "node:fs";
import { decodeChunk } from "../../../dist/codecs/chunk.js";
import { decodeRa } from "../../../dist/index.js";
import { packedParts } from "../../support/ra.js";

const GOLDEN = new URL("../../golden/", import.meta.url);
const PREFIX_BYTES = 3;

function seedsIn(name) {
  const file = readFileSync(new URL(name, GOLDEN));
  const { chunks } = packedParts(file);
  const { shape, data } = decodeRa(file, { integers: true });
  const length = data.byteLength / chunks.length;
  // Only then is a tile the whole array or one of its planes. Long ones would make `max` slow.
  if (![1, shape[0]].includes(chunks.length) || length > (name.endsWith("max.ra") ? 2500 : 0xffff)) return [];
  return chunks.map(({ start, payloadStart, end }) =>
    Buffer.concat([Buffer.of(file[start + 3], length & 255, length >> 8), file.subarray(payloadStart, end)]),
  );
}

export default {
  name: "chunk",
  seeds: () =>
    readdirSync(GOLDEN)
      .filter((name) => /-(fast|balanced|max)\.ra$/.test(name) && !name.startsWith("ragged"))
      .sort()
      .flatMap(seedsIn),
  run(input) {
    const [method = 0, low = 0, high = 0] = input;
    decodeChunk({ method, payload: input.subarray(PREFIX_BYTES) }, { dtype: "uint8", shape: [low + 256 * high] });
  },
};
