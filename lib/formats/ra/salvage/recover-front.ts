import { bytesOf, concatBytes, dataViewOf } from "../../../array/bytes.js";
import { RawArrayError } from "../../../array/errors.js";
import { type ByteSource, readBytes, sliceSource } from "../../../io/source.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { type Container, readContainer } from "../packed/container.js";
import { PACKED, readHeader } from "../header.js";
import { type Extent, mayBeDamage, readFromSource, type Reading } from "../reading.js";
import { searchBackwards } from "./scan.js";

/** The magic and the flags. */
const PACKED_START = new TextEncoder().encode("rawarray\0\x01\0\0\0\0\0\0");

/** What the header's next two fields can be, except for a record's size. */
const ELTYPES = [0, 1, 2, 3, 4, 5];
const ELBYTES = [1, 2, 4, 8, 16, 32];
const GUESSED_BYTES = PACKED_START.length + 16;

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

async function frontFromCopy(source: ByteSource, options: ReaderOptions): Promise<Container | undefined> {
  for await (const position of searchBackwards(source, PACKED_START, options.signal)) {
    const copy = await frontAt(source, position, options);
    if (copy instanceof RawArrayError || !copy.isIntact) continue;

    // The front of a packed file that lies within this one is not where it says that its copy is.
    if (position + copy.chunksStart + Number(copy.isPadded) === copy.end) return copy;
  }
  return undefined;
}

function startingWith(start: Uint8Array, source: ByteSource): ByteSource {
  return {
    ...source,
    async readInto(target, position) {
      await source.readInto(target, position);
      target.set(start.subarray(position, position + target.length));
    },
  };
}

/** A file of one chunk has no copy. But its first fields can have few values, and the checksum tells the right ones. */
async function frontFromChecksum(source: ByteSource, options: ReaderOptions): Promise<Container | undefined> {
  if (source.size < GUESSED_BYTES) return undefined;
  const storedElbyte = dataViewOf(await readBytes(source, GUESSED_BYTES - 8, 8)).getBigUint64(0, true);
  for (const elbyte of new Set([storedElbyte, ...ELBYTES.map(BigInt)])) {
    for (const eltype of ELTYPES) {
      const start = concatBytes([PACKED_START, bytesOf(BigUint64Array.of(BigInt(eltype), elbyte))]);
      const guess = await frontAt(startingWith(start, source), 0, options);
      if (!(guess instanceof RawArrayError) && guess.isIntact) return guess;
    }
  }
  return undefined;
}

/** A packed file's header and preamble: put right where that can be done, and then `recovery` says how. */
export async function recoverFront(
  source: ByteSource,
  options: ReaderOptions,
): Promise<{ container: Container; recovery?: string }> {
  const front = await frontAt(source, 0, options);
  if (front instanceof RawArrayError || !front.isIntact) {
    const copy = await frontFromCopy(source, options);
    if (copy) return { container: copy, recovery: "its copy at the end of the data is intact" };
    const guess = await frontFromChecksum(source, options);
    if (guess) return { container: guess, recovery: "its checksum shows what it was" };
  }
  if (front instanceof RawArrayError) throw front;
  return { container: front };
}
