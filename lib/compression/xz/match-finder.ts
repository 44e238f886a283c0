const HASH_BITS = 18;
const HASHED_BYTES = 4;
const MAX_CANDIDATES = 12;

/** How many bytes from `position` on, up to `limit`, repeat those from `earlier` on. */
export function commonLength(bytes: Uint8Array, earlier: number, position: number, limit: number): number {
  let length = 0;
  while (length < limit && bytes[earlier + length] === bytes[position + length]) length++;
  return length;
}

/** Finds earlier copies of the bytes at a position, through chains of positions with the same hash. */
export class MatchFinder {
  /** Of the last match found, less one. */
  distance = 0;
  private readonly newest = new Int32Array(1 << HASH_BITS).fill(-1);
  private readonly older: Int32Array;
  private linked = 0;

  constructor(private readonly bytes: Uint8Array) {
    this.older = new Int32Array(bytes.length);
  }

  /** The length of the best match of at most `limit` bytes, or 0. */
  find(position: number, limit: number): number {
    if (limit < HASHED_BYTES) return 0;
    const { bytes, older } = this;
    while (this.linked <= position) this.link(this.linked++);
    let best = 0;
    let candidate = older[position];
    for (let tried = 0; tried < MAX_CANDIDATES && candidate >= 0 && best < limit; tried++) {
      if (bytes[candidate + best] === bytes[position + best]) {
        const length = commonLength(bytes, candidate, position, limit);
        if (length > best) [best, this.distance] = [length, position - candidate - 1];
      }
      candidate = older[candidate];
    }
    return best;
  }

  private link(at: number): void {
    const { bytes } = this;
    const word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    const hash = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
    this.older[at] = this.newest[hash];
    this.newest[hash] = at;
  }
}
