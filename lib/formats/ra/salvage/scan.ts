import { throwIfAborted } from "../../../array/errors.js";
import { FRAME_BYTES, FRAME_MARKER, isIntactFrame, peekFrame } from "../../../codecs/frame.js";
import { type ByteSource, readBytes } from "../../../io/source.js";
import { bytesUpTo, type Extent, type Reading } from "../reading.js";

/** The magic and the flags. */
export const PACKED_START = new TextEncoder().encode("rawarray\0\x01\0\0\0\0\0\0");

const SEARCH_BYTES = 2 ** 16;
const BACKWARD_SEARCH_BYTES = 2 ** 20;
/** Trying a mark may cost a checksum of megabytes. */
const MAX_MARKS = 64;
/** Checksumming false starts may cost this many times the file's length, so that no file makes a scan endless. */
const FALSE_START_ALLOWANCE = 16;

/** The last few positions of a mark, the last first. */
export async function* searchBackwards(
  source: ByteSource,
  mark: Uint8Array,
  signal?: AbortSignal,
): AsyncGenerator<number> {
  let found = 0;
  for (let end = source.size; end > 0; end -= BACKWARD_SEARCH_BYTES) {
    throwIfAborted(signal, source.name);
    const start = Math.max(0, end - BACKWARD_SEARCH_BYTES);
    const bytes = await readBytes(source, start, Math.min(source.size, end + mark.length - 1) - start);
    for (let at = end - start - 1; at >= 0; at--) {
      if (bytes[at] !== mark[0] || !holdsMark(bytes, at, mark)) continue;
      yield start + at;
      if (++found === MAX_MARKS) return;
    }
  }
}

function holdsMark(bytes: Uint8Array, at: number, mark: Uint8Array): boolean {
  return mark.every((byte, index) => bytes[at + index] === byte);
}

/** The next position at which a record or a packed file may start. */
function* nextCandidate(file: Extent, from: number): Reading<number | undefined> {
  const startsHere = (bytes: Uint8Array, at: number): boolean =>
    (bytes[at] === FRAME_MARKER[0] && bytes[at + 1] === FRAME_MARKER[1]) ||
    (bytes[at] === PACKED_START[0] && holdsMark(bytes, at, PACKED_START));
  for (let start = from, step = 1; start + FRAME_BYTES <= file.size; start += step, step = SEARCH_BYTES) {
    const bytes = yield* bytesUpTo(file, start, step + FRAME_BYTES - 1);
    for (let at = 0; at + FRAME_BYTES <= bytes.length; at++) if (startsHere(bytes, at)) return start + at;
  }
  return undefined;
}

export interface Finder {
  seed: number;
  /** The most bytes that a record of this kind and number can take. */
  longest(kind: number, number: number): number;
  onRecord(record: Uint8Array, position: number): void;
  /** Hears of what may be a packed file within this one, and gives the position at which to go on. */
  onFile?(position: number): Reading<number>;
}

/** Finds every intact record without the index, wherever it now lies. */
export function* scanRecords(file: Extent, from: number, finder: Finder): Reading<void> {
  let allowance = FALSE_START_ALLOWANCE * file.size;
  for (let position; (position = yield* nextCandidate(file, from)) !== undefined;) {
    const claim = peekFrame(yield { position, length: FRAME_BYTES });
    from = !claim && finder.onFile ? yield* finder.onFile(position) : position + 1;
    if (!claim || claim.length > Math.min(finder.longest(claim.kind, claim.number), file.size - position, allowance))
      continue;
    const record = yield { position, length: claim.length };
    if (isIntactFrame(record, finder.seed)) {
      finder.onRecord(record, position);
      from = position + claim.length;
    } else {
      allowance -= claim.length;
    }
  }
}
