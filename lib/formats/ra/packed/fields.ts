// The fields of records: varints, and bytes or text after their length.
import { concatBytes } from "../../../array/bytes.js";
import { corrupt } from "../reading.js";

export type Field = number | string | Uint8Array;

const MAX_VARINT_BYTES = 8;

export function encodeFields(fields: readonly Field[]): Uint8Array {
  const parts: Uint8Array[] = [];
  const varints: number[] = [];
  for (const field of fields) {
    const value = typeof field === "string" ? new TextEncoder().encode(field) : field;
    let number = typeof value === "number" ? value : value.length;
    for (; number >= 128; number = Math.floor(number / 128)) varints.push(128 + (number % 128));
    varints.push(number);
    if (typeof value !== "number") parts.push(Uint8Array.from(varints.splice(0)), value);
  }
  return concatBytes([...parts, Uint8Array.from(varints)]);
}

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
