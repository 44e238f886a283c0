import { concatBytes } from "../../array/bytes.js";
import { gunzip } from "../../compression/gzip.js";
import { type ByteSource, memorySource, streamBytes } from "../../io/source.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { sequentialSource } from "../../stream/sequential.js";

const HELD_BYTES = 2 ** 24;

/**
 * What a gzipped source holds. A first pass checks it and learns its length, and keeps its end: the trailer is there,
 * and for a small file that is everything. It owns `source`.
 */
export async function gunzippedSource(source: ByteSource, options: ReaderOptions): Promise<ByteSource> {
  const { name } = source;
  const pieces = (): AsyncIterable<Uint8Array> => gunzip(streamBytes(source), { ...options, file: name });
  const held: Uint8Array[] = [];
  let [size, heldFrom] = [0, 0];
  for await (const piece of pieces()) {
    held.push(piece);
    size += piece.length;
    while (size - heldFrom - held[0].length >= HELD_BYTES) heldFrom += held.splice(0, 1)[0].length;
  }
  const end = memorySource(concatBytes(held.splice(0)), name);
  const whole = sequentialSource({ name, pieces, close: () => source.close() }, size);
  return {
    ...whole,
    readInto: (target, position) =>
      position >= heldFrom ? end.readInto(target, position - heldFrom) : whole.readInto(target, position),
  };
}
