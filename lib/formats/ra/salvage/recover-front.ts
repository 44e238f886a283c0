import { bytesOf, concatBytes, dataViewOf } from "../../../array/bytes.js";
import { RawArrayError } from "../../../array/errors.js";
import { type ByteSource, readBytes, sliceSource } from "../../../io/source.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { type Container, readContainer } from "../version1/container.js";
import { FRAME_BYTES, isIntactFrame, MAX_LABEL_BYTES } from "../../../codecs/frame.js";
import { readVersion } from "../packed/contents.js";
import { type Front, frontLength, readFront, VERSION } from "../packed/front.js";
import { FRONT_COPY, pieceLabel } from "../packed/sections.js";
import { PACKED, readHeader } from "../header.js";
import { type Extent, mayBeDamage, readFromSource, type Reading, startingWith } from "../reading.js";
import { PACKED_START, searchBackwards } from "./scan.js";

/** What the header's next two fields can be, except for a record's size. */
const ELTYPES = [0, 1, 2, 3, 4, 5];
const ELBYTES = [1, 2, 4, 8, 16, 32];
const GUESSED_BYTES = PACKED_START.length + 16;

export type AnyFront = Container | (Front & { isIntact: boolean });

export function* readAnyFront(file: Extent, { limits }: ReaderOptions): Reading<AnyFront> {
  const header = yield* readHeader(file, { limits });
  if (!(header.flags & PACKED)) {
    throw new RawArrayError("UNSUPPORTED", "is not packed, so it has no checksums to tell intact values from damaged");
  }
  const read = (yield* readVersion(file, header)) === VERSION ? readFront : readContainer;
  return yield* read(file, header, { limits, lenient: true });
}

/** Whether the front at `position` is the content of a section that was written just there. */
function* isCopyAt(front: Front, position: number): Reading<boolean> {
  const length = frontLength(front);
  for (let id = position - FRAME_BYTES; id >= Math.max(0, position - FRAME_BYTES - MAX_LABEL_BYTES); id--) {
    const label = pieceLabel({ id, type: FRONT_COPY, name: "" }, length);
    if (id + FRAME_BYTES + label.length !== position) continue;
    const frame = yield { position: id, length: position + length - id };
    if (isIntactFrame(frame, front.seed) && label.every((byte, at) => frame[FRAME_BYTES + at] === byte)) return true;
  }
  return false;
}

async function frontAt(
  source: ByteSource,
  position: number,
  options: ReaderOptions,
): Promise<AnyFront | RawArrayError> {
  const rest = sliceSource(source, position, source.size - position);
  try {
    return await readFromSource(rest, readAnyFront(rest, options), options.signal);
  } catch (error) {
    if (mayBeDamage(error)) return error;
    throw error;
  }
}

async function frontFromCopy(source: ByteSource, options: ReaderOptions): Promise<AnyFront | undefined> {
  for await (const position of searchBackwards(source, PACKED_START, options.signal)) {
    const copy = await frontAt(source, position, options);
    if (copy instanceof RawArrayError || !copy.isIntact) continue;

    // The front of a packed file that lies within this one is not where it says that its copy is.
    if ("grid" in copy && position + copy.chunksStart + Number(copy.isPadded) === copy.end) return copy;
    if (!("grid" in copy) && (await readFromSource(source, isCopyAt(copy, position)))) return copy;
  }
  return undefined;
}

/** A file of one chunk has no copy. But its first fields can have few values, and the checksum tells the right ones. */
async function frontFromChecksum(source: ByteSource, options: ReaderOptions): Promise<AnyFront | undefined> {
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
): Promise<{ front: AnyFront; recovery?: string; isCopy?: boolean }> {
  const front = await frontAt(source, 0, options);
  if (front instanceof RawArrayError || !front.isIntact) {
    const copy = await frontFromCopy(source, options);
    if (copy) return { front: copy, recovery: "its copy at the end of the data is intact", isCopy: true };
    const guess = await frontFromChecksum(source, options);
    if (guess) return { front: guess, recovery: "its checksum shows what it was" };
  }
  if (front instanceof RawArrayError) throw front;
  return { front };
}
