import { deflateSync, gzipSync } from "node:zlib";
import { findIn, frameHeader, framesOf, settingsText, shuffled } from "../../support/unknown-files.js";

/** The search for rasters and deflate streams. It refuses nothing, and all that it reports must be in the bytes. */
export default {
  name: "any-file",
  takesAnything: true,
  async seeds() {
    const frames = framesOf({ dtype: "uint16", frames: 10, rows: 24, columns: 40 });
    const [floats] = framesOf({ dtype: "float32", rows: 30, columns: 40, bigEndian: true });
    const text = settingsText(40);
    return [
      Buffer.concat(frames.flatMap((frame, number) => [frameHeader(number, 13), frame])),
      Buffer.concat([text, floats, ...framesOf({ dtype: "uint8", rows: 30, columns: 40, channels: 3 })]),
      Buffer.concat(frames.slice(0, 4).map((frame) => deflateSync(shuffled(frame, 2)))),
      gzipSync(Buffer.concat([text, gzipSync(floats)])),
      Buffer.concat([gzipSync(text), gzipSync(text, { strategy: 4 }), gzipSync(text, { level: 0 })]),
    ];
  },
  async run(bytes) {
    await findIn(bytes).catch((error) => {
      throw new Error(`it failed: ${error.message}`, { cause: error });
    });
  },
};
