import { type ByteSource, checkWithin } from "../source.js";

/** A round trip costs far more than these bytes do, and the next small read is often among them. */
export const SMALLEST_REQUEST = 2 ** 14;
const LARGEST_MERGE = 2 ** 23;
const REQUESTS_AT_ONCE = 4;
const SPANS_KEPT = 16;

interface Read {
  target: Uint8Array;
  position: number;
  resolve(): void;
  reject(error: unknown): void;
}

interface Span {
  start: number;
  bytes: Uint8Array;
}

function copyFromSpan({ start, bytes }: Span, target: Uint8Array, position: number): boolean {
  const isInside = position >= start && position + target.length <= start + bytes.length;
  if (isInside) target.set(bytes.subarray(position - start, position - start + target.length));
  return isInside;
}

/**
 * For a source where each read is a round trip: reads that wait together and lie close together become one,
 * only a few run at once, and small ones are remembered. `head` is the source's first bytes.
 */
export function mergeReads(slow: ByteSource, head: Uint8Array): ByteSource {
  const spans: Span[] = [{ start: 0, bytes: head }];
  const waiting: Read[] = [];
  let running = 0;

  function takeNeighbours(): { reads: Read[]; start: number; end: number } {
    const start = waiting[0].position;
    let [end, count] = [start, 0];
    for (const { position, target } of waiting) {
      if (count > 0 && (position - end > slow.mergeGap || position + target.length - start > LARGEST_MERGE)) break;
      end = Math.max(end, position + target.length);
      count++;
    }
    return { reads: waiting.splice(0, count), start, end };
  }

  async function fill(reads: Read[], start: number, end: number): Promise<void> {
    const isSmall = end - start < SMALLEST_REQUEST;
    if (reads.length === 1 && !isSmall) return slow.readInto(reads[0].target, start);
    // Near the end the span reaches back instead, since a trailer leads to what lies before it.
    if (isSmall) start = Math.max(0, Math.min(start, slow.size - SMALLEST_REQUEST));
    const span = { start, bytes: new Uint8Array(isSmall ? Math.min(SMALLEST_REQUEST, slow.size) : end - start) };
    await slow.readInto(span.bytes, start);
    if (isSmall && spans.push(span) > SPANS_KEPT) spans.shift();
    for (const { target, position } of reads) copyFromSpan(span, target, position);
  }

  function startRequests(): void {
    if (running < REQUESTS_AT_ONCE) waiting.sort((a, b) => a.position - b.position);
    for (; running < REQUESTS_AT_ONCE && waiting.length > 0; running++) {
      const { reads, start, end } = takeNeighbours();
      void fill(reads, start, end)
        .then(
          () => reads.forEach((read) => read.resolve()),
          (error: unknown) => reads.forEach((read) => read.reject(error)),
        )
        .finally(() => {
          running--;
          startRequests();
        });
    }
  }

  return {
    ...slow,
    async readInto(target, position) {
      checkWithin(slow, position, target.length);
      if (target.length === 0 || spans.some((span) => copyFromSpan(span, target, position))) return;
      await new Promise<void>((resolve, reject) => {
        if (waiting.push({ target, position, resolve, reject }) === 1) queueMicrotask(startRequests);
      });
    },
  };
}
