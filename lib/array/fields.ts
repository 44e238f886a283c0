// Numbers as varints, and bytes or text after their length.
import { concatBytes } from "./bytes.js";

export type Field = number | string | Uint8Array;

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
