// LZMA2 streams, given straight to the decoder. An input is the content's length and the stream.
import { decodeLzma2, encodeLzma2 } from "../../../dist/codecs/lzma2.js";
import { bufferOf, noise } from "../../support/ra.js";

const PREFIX_BYTES = 2;

function seedOf(content) {
  return Buffer.concat([Buffer.of(content.length & 255, content.length >> 8), encodeLzma2(content)]);
}

export default {
  name: "lzma2",
  seeds() {
    const text = Buffer.from(Array.from({ length: 60 }, (_, row) => `<row n="${(row * row) % 97}"/>`).join("\n"));
    const words = bufferOf(Uint16Array.from(noise(500, 1, 8), (low, at) => 900 + low + (at % 50)));
    return [text, words, noise(40), Buffer.concat([Buffer.alloc(40_000, "ab"), text])].map(seedOf);
  },
  run(input) {
    const [low = 0, high = 0] = input;
    decodeLzma2(input.subarray(PREFIX_BYTES), low + 256 * high);
  },
};
