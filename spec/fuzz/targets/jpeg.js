import { readJpegHeader, withColorMarker, withoutBoxes } from "../../../dist/compression/jpeg-header.js";
import { decodeLossless } from "../../../dist/compression/jpeg-lossless.js";
import { losslessJpeg } from "../../support/lossless-jpeg.js";

const bytesOf = (...parts) => Buffer.from(parts.join("").replaceAll(" ", ""), "hex");
const FRAME = "0011 08 0002 0003 03 011100 021100 031100";
const SCAN = "ffda 000c 03 0100 0200 0300 010000 1234 ffd9";
const CODESTREAM = `ff4f ff51 0029 0000 00000003 00000002 ${"00".repeat(8)} 00000003 00000002 ${"00".repeat(8)} 0001 0f0101 ffd9`;

const NUMBERS = Array.from({ length: 60 }, (_, at) => (at * at) % 251);

// But for lossless JPEG, what follows the header is read by other people's decoders.
export default {
  name: "jpeg",
  seeds: async () => [
    ...["ffc0", "fff7"].map((marker) => bytesOf("ffd8 ffe0 0004 0000", marker, FRAME, SCAN)),
    losslessJpeg(NUMBERS, { height: 6, width: 10, samples: 1, bits: 16, predictor: 7, restartRows: 2 }),
    losslessJpeg(NUMBERS, { height: 4, width: 5, samples: 3, bits: 8, pointTransform: 1, hasScanEach: true }),
    bytesOf(CODESTREAM),
    bytesOf("0000000c 6a502020 0d0a870a 00000000 6a703263", CODESTREAM),
  ],
  async run(bytes) {
    const stream = withoutBoxes(bytes);
    const header = readJpegHeader(stream);
    if (header.kind === "JPEG") readJpegHeader(withColorMarker(stream, true));
    if (header.kind === "lossless JPEG") decodeLossless(stream, header);
  },
};
