import { hasSignature } from "../../array/bytes.js";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import type { ReaderOptions } from "../reader.js";
import { type Container, readContainer } from "./container.js";
import { PACKED, readHeader } from "./header.js";
import { type Extent, mayBeDamage, readFromSource, type Reading } from "./reading.js";

/** The magic and the flags. */
const PACKED_START = "rawarray\0\x01\0\0\0\0\0\0";
const SEARCH_BYTES = 2 ** 20;

function* readFront(file: Extent, { limits }: ReaderOptions): Reading<Container> {
  const header = yield* readHeader(file, { limits });
  if (!(header.flags & PACKED)) {
    throw new RawArrayError("UNSUPPORTED", "is not packed, so it has no checksums to tell intact values from damaged");
  }
  return yield* readContainer(file, header, { limits, lenient: true });
}

async function frontAt(
  source: ByteSource,
  position: number,
  options: ReaderOptions,
): Promise<Container | RawArrayError> {
  const rest = sliceSource(source, position, source.size - position);
  try {
    return await readFromSource(rest, readFront(rest, options), options.signal);
  } catch (error) {
    if (mayBeDamage(error)) return error;
    throw error;
  }
}

/** Last first, since the copy is near the end. */
async function* packedStarts(source: ByteSource, { signal }: ReaderOptions): AsyncGenerator<number> {
  for (let end = source.size; end > 1; end -= SEARCH_BYTES) {
    throwIfAborted(signal, source.name);
    const start = Math.max(1, end - SEARCH_BYTES);
    const bytes = await readBytes(source, start, Math.min(source.size, end + PACKED_START.length - 1) - start);
    for (let at = end - start - 1; at >= 0; at--) {
      if (bytes[at] === 0x72 && bytes[at + 9] === 1 && hasSignature(bytes, PACKED_START, at)) yield start + at;
    }
  }
}

/** A packed file's header and preamble: as they stand if intact, else their copy in the index, else as they stand. */
export async function recoverFront(
  source: ByteSource,
  options: ReaderOptions,
): Promise<{ container: Container; isFromCopy: boolean }> {
  const front = await frontAt(source, 0, options);
  if (front instanceof RawArrayError || !front.isIntact) {
    for await (const position of packedStarts(source, options)) {
      const copy = await frontAt(source, position, options);
      if (copy instanceof RawArrayError || !copy.isIntact) continue;
      // The front of a packed file that lies within this one is not where it says that its copy is.
      if (position + copy.chunksStart + Number(copy.isPadded) === copy.end)
        return { container: copy, isFromCopy: true };
    }
  }
  if (front instanceof RawArrayError) throw front;
  return { container: front, isFromCopy: false };
}
