import { dataViewOf } from "../../../array/bytes.js";
import { corrupt } from "../../../array/errors.js";
import { crc32 } from "../../../codecs/crc32.js";
import { FRAME_BYTES, OLD_CHUNK } from "../../../codecs/frame.js";
import { type Container, encodeFront, INDEX_ENTRY_BYTES } from "./container.js";
import { dataOffsetOf } from "../header.js";
import { type ByteRange, known, type Reading, uint64At } from "../reading.js";
import { type Band, chunkError, type Chunks } from "../tiles/chunks.js";

const PAGE_ENTRIES = 1024;
const MAX_HELD_PAGES = 256;

/** All the chunks are one band. */
export function oldChunks(container: Container, locate?: Band["locate"]): Chunks {
  const { header, codec, grid, seed } = container;
  const index = new ChunkIndex(container);
  const band = { kind: OLD_CHUNK, seed, label: new Uint8Array(0), grid, locate: locate ?? index.locate.bind(index) };
  const { tileShape, count } = grid;
  return {
    header,
    codec,
    tileShape,
    count,
    bandAt: () => known(band),
    check: locate ? undefined : () => index.check(),
  };
}

/**
 * Finds chunks, reading only the pages of the index that are needed. An entry needs no check of its own before use:
 * the chunk that it leads to must have the right number, length and checksum.
 */
class ChunkIndex {
  readonly #container: Container;
  readonly #pages = new Map<number, Uint8Array>();

  constructor(container: Container) {
    this.#container = container;
  }

  *locate(number: number): Reading<ByteRange> {
    const { grid, chunksStart, indexStart } = this.#container;
    const position = number === 0 ? chunksStart : yield* this.#entry(number - 1);
    const end = number === grid.count - 1 ? indexStart : yield* this.#entry(number);
    const payloadLength = end - position - FRAME_BYTES;
    if (position < chunksStart || end > indexStart || payloadLength < 0 || payloadLength > grid.tileBytes) {
      throw chunkError(grid.boxOf(number), corrupt("the index gives it an impossible place"));
    }
    return { position, length: end - position };
  }

  /** Checks the whole index against its checksum, and the copy of the front against the front. */
  *check(): Reading<void> {
    const { header, grid, chunksStart, indexStart } = this.#container;
    const entries = grid.count - 1;
    if (entries < 1) return;
    let checksum = 0;
    for (let page = 0; page * PAGE_ENTRIES < entries; page++) checksum = crc32(yield* this.#page(page), checksum);
    const rest = yield { position: indexStart + INDEX_ENTRY_BYTES * entries, length: 4 + chunksStart };
    const isCopyIntact = encodeFront(header, this.#container).every((byte, at) => rest[4 + at] === byte);
    if (isCopyIntact && dataViewOf(rest).getUint32(0, true) === checksum) return;
    throw corrupt("its index is damaged: the checksum does not match; `rawarray repair` makes a new one");
  }

  *#entry(entry: number): Reading<number> {
    const page = yield* this.#page(Math.floor(entry / PAGE_ENTRIES));
    return dataOffsetOf(this.#container.header) + uint64At(page, INDEX_ENTRY_BYTES * (entry % PAGE_ENTRIES));
  }

  *#page(page: number): Reading<Uint8Array> {
    const { grid, indexStart } = this.#container;
    const first = page * PAGE_ENTRIES;
    const length = INDEX_ENTRY_BYTES * Math.min(PAGE_ENTRIES, grid.count - 1 - first);
    const bytes = this.#pages.get(page) ?? (yield { position: indexStart + INDEX_ENTRY_BYTES * first, length });
    if (this.#pages.size >= MAX_HELD_PAGES) this.#pages.clear();
    this.#pages.set(page, bytes);
    return bytes;
  }
}
