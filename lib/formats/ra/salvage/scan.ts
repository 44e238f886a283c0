import { throwIfAborted } from "../../../array/errors.js";
import { FRAME_BYTES, FRAME_MARKER, isIntactFrame, peekFrame } from "../../../codecs/frame.js";
import { type ByteSource, readBytes } from "../../../io/source.js";
import type { ByteRange } from "../packed/chunk-index.js";
import type { Container } from "../packed/container.js";
import { dataOffsetOf } from "../header.js";
import { bytesUpTo, type Extent, type Reading } from "../reading.js";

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

/** The position of the next bytes that start like a chunk. */
function* nextCandidate(file: Extent, from: number): Reading<number | undefined> {
  if (peekFrame(yield* bytesUpTo(file, from, FRAME_BYTES))) return from;
  for (let start = from; start < file.size; start += SEARCH_BYTES) {
    const bytes = yield* bytesUpTo(file, start, SEARCH_BYTES + FRAME_BYTES);
    for (let at = bytes.indexOf(FRAME_MARKER[0]); at >= 0; at = bytes.indexOf(FRAME_MARKER[0], at + 1)) {
      if (peekFrame(bytes.subarray(at))) return start + at;
    }
  }
  return undefined;
}

/** Finds every intact chunk without the index, wherever it now lies. */
export function* scanChunks(file: Extent, { header, grid, seed }: Container): Reading<Map<number, ByteRange>> {
  const found = new Map<number, ByteRange>();
  let allowance = FALSE_START_ALLOWANCE * file.size;
  for (let from = dataOffsetOf(header); found.size < grid.count;) {
    const position = yield* nextCandidate(file, from);
    if (position === undefined) break;
    const { number = Infinity, length = 0 } = peekFrame(yield { position, length: FRAME_BYTES }) ?? {};
    const fits = length <= Math.min(FRAME_BYTES + grid.tileBytes, file.size - position, allowance);
    from = position + 1;
    if (number >= grid.count || !fits || found.has(number)) continue;
    if (isIntactFrame(yield { position, length }, number, seed)) {
      found.set(number, { position, length });
      from = position + length;
    } else {
      allowance -= length;
    }
  }
  return found;
}
