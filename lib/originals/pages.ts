// Reading anywhere in bytes that can only be made in order, through a cache of bounded size.
import { throwIfAborted } from "../array/errors.js";
import { Lru } from "../array/lru.js";
import { inPiecesOf, type Pieces } from "../stream/bytes/pieces.js";

const PAGE_BYTES = 2 ** 20;
const CACHE_BYTES = 24 * PAGE_BYTES;
/** A section is stored in pieces of so many, which are decoded whole. */
const PAGES_PER_SEEK = 8;
/** What keeping a page costs beside its bytes. */
const PAGE_OVERHEAD = 2 ** 9;
/** Each holds a part's values and a compressor's tables. */
const MAX_PAUSED_STREAMS = 12;

/** `open` starts at the offset that it is given if `canSeek`, and otherwise is given only 0. */
export interface PagedStream {
  key: string;
  canSeek?: boolean;
  open(offset: number): Pieces;
}

/** How far a stream has been made. It holds nothing but memory, so it can be dropped at any point. */
interface Progress {
  pages?: AsyncIterator<Uint8Array>;
  next: number;
  turn: Promise<unknown>;
}

/** Several archives may share one, and so its bound. */
export class PageCache {
  readonly #pages = new Lru<string, Uint8Array>(CACHE_BYTES, ({ length }) => length + PAGE_OVERHEAD);
  readonly #paused = new Lru<string, Progress>(MAX_PAUSED_STREAMS);

  /** The stream from `start` on, in pieces that stay valid and must not be changed. Returns the stream's length. */
  async *read(stream: PagedStream, start: number, signal?: AbortSignal): AsyncGenerator<Uint8Array, number> {
    for (let number = Math.floor(start / PAGE_BYTES); ; number++) {
      const found = await this.#page(stream, number, signal);
      const origin = found.number * PAGE_BYTES;
      if (origin + found.page.length > start) yield found.page.subarray(Math.max(0, start - origin));
      if (found.page.length < PAGE_BYTES) return origin + found.page.length;
    }
  }

  /** That page, or the last if the stream ends before it. Only the last is short, and it may be empty. */
  async #page(
    stream: PagedStream,
    number: number,
    signal?: AbortSignal,
  ): Promise<{ number: number; page: Uint8Array }> {
    const { key, canSeek } = stream;
    const cached = this.#pages.get(`${key} ${number}`);
    if (cached) return { number, page: cached };
    const progress = this.#paused.get(key) ?? this.#paused.set(key, { next: 0, turn: Promise.resolve() });
    const done = progress.turn.then(async () => {
      const madeMeanwhile = this.#pages.get(`${key} ${number}`);
      if (madeMeanwhile) return { number, page: madeMeanwhile };
      const first = canSeek ? number - (number % PAGES_PER_SEEK) : 0;
      if (!progress.pages || progress.next > number || progress.next < first) {
        progress.next = first;
        progress.pages = inPiecesOf(PAGE_BYTES, stream.open(progress.next * PAGE_BYTES));
      }
      for (const { pages } = progress; ;) {
        throwIfAborted(signal);
        // A stream that has failed would seem to have ended, so it is kept only once it has given a full page.
        progress.pages = undefined;
        const { value = [] } = await pages.next();
        const found = { number: progress.next++, page: new Uint8Array(value) };
        this.#pages.set(`${key} ${found.number}`, found.page);
        if (found.page.length === PAGE_BYTES) progress.pages = pages;
        else this.#paused.delete(key);
        if (found.number === number || !progress.pages) return found;
      }
    });
    progress.turn = done.catch(() => {});
    return done;
  }
}
