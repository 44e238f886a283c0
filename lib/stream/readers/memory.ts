import type { ArrayHeader } from "../../array/ndarray.js";
import { memorySource } from "../../io/source.js";
import { contiguousReader } from "./contiguous.js";
import type { ArrayReader, ReaderOptions } from "../reader.js";

/** A reader over row-major little-endian bytes that are already in memory. */
export function memoryReader(header: ArrayHeader, bytes: Uint8Array, options?: ReaderOptions): ArrayReader {
  return contiguousReader(memorySource(bytes, "(array)"), { format: "memory", header, offset: 0 }, options);
}
