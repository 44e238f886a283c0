// bzip2 streams, as pieces. An input is the content's length and the stream.
import { encodeBzip2 } from "../../../dist/codecs/lzma2.js";
import { decodeOriginalPiece } from "../../../dist/codecs/original-piece.js";
import { noise } from "../../support/ra.js";

const BZIP2 = 12;
const PREFIX_BYTES = 2;

export default {
  name: "bzip2",
  seeds: () =>
    [Buffer.from(noise(300).join()), Buffer.alloc(9000, "aaaaaab"), Buffer.from(noise(4000, 1, 3))].map((content) =>
      Buffer.concat([Buffer.of(content.length & 255, content.length >> 8), encodeBzip2(content)]),
    ),
  run(input) {
    const [low = 0, high = 0] = input;
    decodeOriginalPiece({ method: BZIP2, payload: input.subarray(PREFIX_BYTES) }, low + 256 * high);
  },
};
