import { type ByteSource, checkWithin } from "../source.js";

/** A round trip costs far more than these bytes do, and the next small read is often among them. */
export const SMALLEST_REQUEST = 2 ** 14;
const LARGEST_REQUEST = 2 ** 23;
/** A walk whose steps are longer than this is cheaper step by step. */
const LONGEST_STEP = 2 ** 22;
/** A window takes a request or two in one place. More in a row are a pass through the file. */
const REQUESTS_BEFORE_PASS = 2;
const REQUESTS_AT_ONCE = 4;
const SPANS_KEPT = 16;
const BYTES_KEPT = 3 * LARGEST_REQUEST;

interface Read {
  target: Uint8Array;
  position: number;
  isWalk?: boolean;
  settle(outcome: Promise<void>): void;
}

/** What one request asked for. */
interface Span {
  start: number;
  end: number;
  /** Where the row of requests that led here began, and how many they were. */
  run: { start: number; requests: number };
  /** Absent where they went straight to their reader, or are forgotten. */
  bytes?: Promise<Uint8Array>;
}

/**
 * For a source where each read is a round trip: reads that wait together and lie close together become one,
 * only a few run at once, a pass through the file is read ahead of, and the latest are remembered.
 * `head` is the source's first bytes.
 */
export function mergeReads(slow: ByteSource, head: Uint8Array): ByteSource {
  const spans: Span[] = [{ start: 0, end: head.length, run: { start: 0, requests: 0 }, bytes: Promise.resolve(head) }];
  const waiting: Read[] = [];
  let running = 0;

  const spanHolding = (position: number): Span | undefined =>
    spans.findLast(({ start, end, bytes }) => bytes && start <= position && position < end);

  async function readInto(target: Uint8Array, position: number, isWalk?: boolean): Promise<void> {
    if (target.length === 0) return;
    const span = spanHolding(position);
    if (!span?.bytes) {
      return new Promise((settle) => {
        if (waiting.push({ target, position, isWalk, settle }) === 1) queueMicrotask(startRequests);
      });
    }
    const part = (await span.bytes).subarray(position - span.start).subarray(0, target.length);
    target.set(part);
    await readInto(target.subarray(part.length), position + part.length, isWalk);
  }

  function takeNeighbours(): { reads: Read[]; end: number } {
    const start = waiting[0].position;
    let end = start;
    let count = 0;
    for (const { position, target } of waiting) {
      if (count > 0 && (position - end > slow.mergeGap || position + target.length - start > LARGEST_REQUEST)) break;
      end = Math.max(end, position + target.length);
      count++;
    }
    return { reads: waiting.splice(0, count), end };
  }

  /** The further a pass has come, the further it is read ahead of, so that little is wasted when it stops. */
  function spanFor({ position, isWalk }: Read, end: number): Span {
    const reach = isWalk ? LONGEST_STEP : slow.mergeGap;
    const before = spans.findLast((span) => span.start - slow.mergeGap <= position && position <= span.end + reach);
    const run = { start: before?.run.start ?? position, requests: (before?.run.requests ?? 0) + 1 };
    const ahead = run.requests > REQUESTS_BEFORE_PASS ? (isWalk ? 15 : 3) * (position - run.start) : 0;
    // Near the end the span reaches back instead, since a trailer leads to what lies before it.
    const start = Math.max(0, Math.min(position, slow.size - SMALLEST_REQUEST));
    const length = Math.max(end - start, SMALLEST_REQUEST, Math.min(ahead, LARGEST_REQUEST));
    return { start, end: Math.min(slow.size, start + length), run };
  }

  function remember(span: Span): void {
    if (spans.push(span) > SPANS_KEPT) spans.shift();
    let kept = 0;
    for (const each of spans.toReversed()) {
      if (each.bytes && each.end - each.start > SMALLEST_REQUEST) kept += each.end - each.start;
      if (kept > BYTES_KEPT && each !== span) each.bytes = undefined;
    }
  }

  function request(reads: Read[], end: number): Promise<unknown> {
    const span = spanFor(reads[0], end);
    const length = span.end - span.start;
    if (reads.length === 1 && length === reads[0].target.length && length > SMALLEST_REQUEST) {
      const done = slow.readInto(reads[0].target, span.start);
      reads[0].settle(done);
      remember(span);
      return done;
    }
    const bytes = new Uint8Array(length);
    span.bytes = slow.readInto(bytes, span.start).then(() => bytes);
    remember(span);
    const others = waiting.splice(0);
    for (const read of [...reads, ...others]) {
      if (spanHolding(read.position)) read.settle(readInto(read.target, read.position, read.isWalk));
      else waiting.push(read);
    }
    return span.bytes.catch(() => (span.bytes = undefined));
  }

  function startRequests(): void {
    if (running < REQUESTS_AT_ONCE) waiting.sort((a, b) => a.position - b.position);
    for (; running < REQUESTS_AT_ONCE && waiting.length > 0; running++) {
      const { reads, end } = takeNeighbours();
      const next = (): void => {
        running--;
        startRequests();
      };
      request(reads, end).then(next, next);
    }
  }

  return {
    ...slow,
    async readInto(target, position, isWalk) {
      checkWithin(slow, position, target.length);
      await readInto(target, position, isWalk);
    },
  };
}
