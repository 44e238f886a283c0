import { hasSignature } from "../../array/bytes.js";
import { Cursor } from "../../stream/bytes/cursor.js";
import { damaged, type Pieces } from "../../stream/bytes/pieces.js";
import { BitReader, takeBlock } from "./block.js";

const BLOCK_MARK = 0x314159265359;
const END_MARK = 0x177245385090;
/** No block is longer: 900,000 symbols of 20 bits, and the tables. */
const MAX_BLOCK_BYTES = 2_400_000;

let crcTable: Int32Array | undefined;

/** The CRC-32 of zlib, but with the highest bit first. */
function updateCrc(checksum: number, bytes: Uint8Array): number {
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let entry = byte << 24;
    for (let bit = 0; bit < 8; bit++) entry = (entry << 1) ^ (entry < 0 ? 0x04c11db7 : 0);
    return entry;
  }));
  let state = ~checksum;
  for (let at = 0; at < bytes.length; at++) state = (state << 8) ^ table[(state >>> 24) ^ bytes[at]];
  return ~state;
}

function isBzip2(head: Uint8Array): boolean {
  return hasSignature(head, "BZh") && /[1-9]/.test(String.fromCharCode(head[3]));
}

async function* decodeStream(input: Cursor): AsyncGenerator<Uint8Array> {
  const header = await input.take(4);
  if (!isBzip2(header)) throw damaged("its bzip2 header is wrong");
  const capacity = Number(String.fromCharCode(header[3])) * 100_000;
  for (let bitOffset = 0, combined = 0; ;) {
    const bits = new BitReader((await input.peek(MAX_BLOCK_BYTES)).subarray(0, MAX_BLOCK_BYTES), bitOffset);
    const mark = bits.take(24) * 2 ** 24 + bits.take(24);
    const expected = (bits.take(16) << 16) | bits.take(16);
    if (mark === END_MARK && expected === combined) return void (await input.take(Math.ceil(bits.position / 8)));
    if (mark !== BLOCK_MARK) throw damaged("a bzip2 block or the final checksum is wrong");
    let checksum = 0;
    for (const piece of takeBlock(bits, capacity)) {
      checksum = updateCrc(checksum, piece);
      yield piece;
    }
    if (checksum !== expected) throw damaged("a bzip2 checksum is wrong");
    combined = ((combined << 1) | (combined >>> 31)) ^ checksum;
    await input.take(bits.position >> 3);
    bitOffset = bits.position & 7;
  }
}

/** Expands one or more bzip2 streams, checking their checksums. Each piece is a new buffer. */
export async function* bunzip2(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const input = new Cursor(pieces);
  do yield* decodeStream(input);
  while (
    // Zeros after the last stream are the padding of a tape or a pipe.
    (await input.peek(1))[0] > 0
  );
}
