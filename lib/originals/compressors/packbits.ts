// Any PackBits data can be made again from the first byte of each packet, and most of those follow from the content.
// The hints are a writer's style, its row length in 32 bits, and each first byte XOR the one expected of that style.
import { concatBytes, dataViewOf } from "../../array/bytes.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import { memoryView } from "../../codecs/kernel.js";
import { expandPieces } from "../../compression/expand.js";
import { damaged, drain, type Pieces } from "../../stream/bytes/pieces.js";
import { type Compressor, inWindows, remakeKernel } from "./compressor.js";

const STYLES = [0, 1, 2, 3];
const HEAD_BYTES = 5;
const NO_OPERATION = 128;
/** More than the choice of a packet depends on. */
const LOOK_AHEAD_BYTES = 256;
/** The row length of a writer that knows no rows. */
const LONGEST_ROW = 2 ** 30;

async function firstBytesOf(stored: Pieces): Promise<Uint8Array> {
  const controls = new ByteBuilder();
  let at = 0;
  for await (const piece of stored) {
    const found = new Uint8Array(piece.length);
    let count = 0;
    while (at < piece.length) {
      const control = (found[count++] = piece[at]);
      at += control < NO_OPERATION ? control + 2 : control === NO_OPERATION ? 1 : 2;
    }
    controls.append(found.subarray(0, count));
    at -= piece.length;
  }
  return controls.finish();
}

/** When `isLearning`, the hints hold the first bytes themselves, and are changed into true hints. */
function encode(content: Pieces, hints: Uint8Array, isLearning: boolean): Pieces {
  const rowBytes = hints.length < HEAD_BYTES ? 0 : dataViewOf(hints).getUint32(1, true);
  if (rowBytes < 1 || rowBytes > LONGEST_ROW) throw damaged("its original has PackBits hints that are not valid");
  let rest = hints.subarray(HEAD_BYTES);
  let done = 0;
  return inWindows(content, (window, isLast) =>
    remakeKernel.run((kernel) => {
      const { length } = window;
      // A packet takes a byte of the content or has a hint.
      const count = isLearning ? rest.length : rest.length + length;
      const input = kernel.begin(2 * (length + count));
      const hintsAt = input + length;
      const target = input + length + count;
      memoryView(kernel, input, length).set(window);
      memoryView(kernel, hintsAt, count).fill(0, rest.length).set(rest);
      const spare = isLast ? 0 : LOOK_AHEAD_BYTES;
      const rowLeft = rowBytes - (done % rowBytes);
      // prettier-ignore
      const written = kernel.encodePackBits(input, length, spare, hintsAt, count, isLearning, hints[0], rowBytes, rowLeft, target);
      const read = kernel.packBitsBytesRead();
      const packets = kernel.packBitsPackets();
      if (isLearning) rest.set(memoryView(kernel, hintsAt, packets));
      rest = rest.subarray(packets);
      done += read;
      if (isLearning && isLast) rest.fill(0);
      return { read, output: memoryView(kernel, target, written).slice() };
    }),
  );
}

function headOf(style: number, rowBytes: number): Uint8Array {
  const head = new Uint8Array(HEAD_BYTES).fill(style, 0, 1);
  dataViewOf(head).setUint32(1, Math.min(rowBytes, LONGEST_ROW), true);
  return head;
}

export const packBits: Compressor = {
  expand: (stored, size) => expandPieces("packbits", stored, size),
  async *guesses({ stored, content, rowBytes, lastHints }) {
    const controls = await firstBytesOf(stored());
    const heads = [rowBytes, LONGEST_ROW].flatMap((length) => STYLES.map((style) => headOf(style, length)));
    let best = { hints: controls, misses: Infinity };
    for (const head of lastHints ? [lastHints.subarray(0, HEAD_BYTES), ...heads] : heads) {
      const hints = concatBytes([head, controls]);
      await drain(encode(content(), hints, true));
      let misses = 0;
      let end = HEAD_BYTES;
      for (let at = HEAD_BYTES; at < hints.length; at++) {
        if (hints[at] === 0) continue;
        misses++;
        end = at + 1;
      }
      if (misses < best.misses) best = { hints: hints.subarray(0, end), misses };
      if (misses === 0) break;
    }
    yield best.hints;
  },
  make: (content, hints) => encode(content, hints, false),
};
