// Streams a section's bytes out of its pieces.
import type { ByteSource } from "../../../io/source.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { readFromSource, withFile } from "../reading.js";
import { PIECE_BYTES, PieceCursor, type SectionEntry, sectionError } from "./sections.js";

/** The section's content from offset `from` on. The bytes are the caller's to keep. */
export async function* readPieces(
  source: ByteSource,
  seed: number,
  section: SectionEntry,
  options: ReaderOptions,
  from = 0,
): AsyncGenerator<Uint8Array> {
  if (from > section.contentLength) return;
  const cursor = new PieceCursor(source, seed, section);
  try {
    await readFromSource(source, cursor.skip(Math.floor(from / PIECE_BYTES)), options.signal);
    for (let unwanted = from % PIECE_BYTES; !cursor.isAtEnd; unwanted = 0) {
      yield (await readFromSource(source, cursor.next(), options.signal)).subarray(unwanted);
    }
  } catch (error) {
    throw withFile(sectionError(section, error), source.name);
  }
}
