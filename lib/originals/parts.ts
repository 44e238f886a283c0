// The section "parts": for each file in turn, the parts from which it is put together. See docs/format-originals.md.
import type { RawArrayError } from "../array/errors.js";
import { Cursor } from "../stream/bytes/cursor.js";
import { damaged, type Pieces } from "../stream/bytes/pieces.js";
import { MAX_FORM_BYTES } from "./form.js";

export const PART = { end: 0, bytes: 1, form: 2, values: 3, compressed: 4, hints: 5 } as const;

const LONGEST_NUMBER = 8;

export const damagedOriginal = (flaw: string): RawArrayError => damaged(`its original ${flaw}`);

export const zigzag = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);
export const unzigzag = (code: number): number => (code % 2 === 1 ? -(code + 1) / 2 : code / 2);

export class FieldReader extends Cursor {
  constructor(pieces: Pieces) {
    super(pieces, (amount) => damagedOriginal(`has ${amount} parts than its files need`));
  }

  async number(): Promise<number> {
    let value = 0;
    for (let place = 0; place < LONGEST_NUMBER; place++) {
      const [byte] = await this.take(1);
      value += (byte & 127) * 128 ** place;
      if (byte < 128) return value;
    }
    throw damagedOriginal("has a number that is too long");
  }

  /** A new buffer. */
  async bytes(): Promise<Uint8Array> {
    const length = await this.number();
    if (length > MAX_FORM_BYTES) throw damagedOriginal("has a part that is too long");
    return new Uint8Array(await this.take(length));
  }
}
