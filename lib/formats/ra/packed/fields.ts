// Reads the fields of a record: varints, and bytes or text after their length.
import { corrupt } from "../../../array/errors.js";

const MAX_VARINT_BYTES = 8;

export const malformed = (): Error => corrupt("it has a record whose fields contradict each other");

export class Fields {
  position = 0;

  constructor(private readonly source: Uint8Array) {}

  get rest(): Uint8Array {
    return this.source.subarray(this.position);
  }

  number(most = Number.MAX_SAFE_INTEGER): number {
    for (let count = 0, number = 0; count < MAX_VARINT_BYTES && this.position < this.source.length; count++) {
      const byte = this.source[this.position++];
      number += (byte % 128) * 128 ** count;
      if (number > most) break;
      if (byte < 128) return number;
    }
    throw malformed();
  }

  bytes(): Uint8Array {
    const length = this.number();
    if (length > this.source.length - this.position) throw malformed();
    return this.source.subarray(this.position, (this.position += length));
  }

  text(): string {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(this.bytes());
  }

  /** Every item takes at least a byte, so a false count allocates nothing. */
  list<Item>(item: () => Item, count = this.number()): Item[] {
    if (count > this.source.length - this.position) throw malformed();
    return Array.from({ length: count }, item);
  }
}
