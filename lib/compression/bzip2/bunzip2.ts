import { BitReader, blockCapacity, takeBlock } from "../../codecs/bzip2-block.js";
import { Cursor } from "../../stream/bytes/cursor.js";
import type { Pieces } from "../../stream/bytes/pieces.js";

/** No block is longer: 900,000 symbols of 20 bits, and the tables. */
const MAX_BLOCK_BYTES = 2_400_000;

async function* decodeStream(input: Cursor): AsyncGenerator<Uint8Array> {
  const capacity = blockCapacity(await input.take(4));
  for (let bitOffset = 0, combined: number | undefined = 0; combined !== undefined;) {
    const bits = new BitReader((await input.peek(MAX_BLOCK_BYTES)).subarray(0, MAX_BLOCK_BYTES), bitOffset);
    combined = yield* takeBlock(bits, capacity, combined);
    await input.take(combined === undefined ? Math.ceil(bits.position / 8) : bits.position >> 3);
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
