import { RawArrayError } from "../../array/errors.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import type { ReaderOptions } from "../reader.js";
import { type Container, readContainer } from "./container.js";
import { PACKED, readHeader } from "./header.js";
import { type Extent, mayBeDamage, readFromSource, type Reading } from "./reading.js";
import { searchBackwards } from "./scan.js";

/** The magic and the flags. */
const PACKED_START = new TextEncoder().encode("rawarray\0\x01\0\0\0\0\0\0");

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

/** A packed file's header and preamble: as they stand if intact, else their copy in the index, else as they stand. */
export async function recoverFront(
  source: ByteSource,
  options: ReaderOptions,
): Promise<{ container: Container; isFromCopy: boolean }> {
  const front = await frontAt(source, 0, options);
  if (front instanceof RawArrayError || !front.isIntact) {
    for await (const position of searchBackwards(source, PACKED_START, options.signal)) {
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
