import { dataViewOf } from "../../array/bytes.js";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { pauseIfBusy } from "../../array/pause.js";
import { type ByteSource, readBytes } from "../../io/source.js";
import type { ReaderOptions } from "../../stream/reader.js";

/**
 * A parser that yields the ranges it wants and is handed their bytes, which it must not change.
 * So one parser serves both `decodeRa`, which cannot wait, and files.
 */
export type Reading<Result> = Generator<ByteRange, Result, Uint8Array>;

export interface ByteRange {
  position: number;
  length: number;
}

/** A parser that needs no bytes. */
export function* known<Result>(result: Result): Reading<Result> {
  yield* [];
  return result;
}

/** All that a parser knows of its source. */
export type Extent = Pick<ByteSource, "name" | "size">;

export function requireSize({ size }: Extent, needed: number): void {
  if (needed > size) throw new RawArrayError("TRUNCATED", `is cut short: it has ${size} bytes and needs ${needed}`);
}

export function* bytesAt(file: Extent, position: number, length: number): Reading<Uint8Array> {
  requireSize(file, position + length);
  return yield { position, length };
}

export function* bytesUpTo({ size }: Extent, position: number, length: number): Reading<Uint8Array> {
  return position < size ? yield { position, length: Math.min(length, size - position) } : new Uint8Array(0);
}

/** Inexact past 2^53, where every use of it fails a range check anyway. */
export function uint64At(bytes: Uint8Array, offset: number): number {
  return Number(dataViewOf(bytes).getBigUint64(offset, true));
}

/** Whether the error says that the bytes are wrong, rather than that they could not be had or are not allowed. */
export function isDamage(error: unknown): boolean {
  return error instanceof RawArrayError && (error.code === "CORRUPT" || error.code === "TRUNCATED");
}

/** Damage to a header can also look like another format, a later version or a huge array. */
export function mayBeDamage(error: unknown): error is RawArrayError {
  const lookalikes = ["UNKNOWN_FORMAT", "UNSUPPORTED", "LIMIT_EXCEEDED"];
  return (error instanceof RawArrayError && lookalikes.includes(error.code)) || isDamage(error);
}

/** The parser's result, or undefined where the bytes do not fit it. */
export function* attempt<Result>(reading: Reading<Result>): Reading<Result | undefined> {
  try {
    return yield* reading;
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

export function withFile(error: unknown, file: string): unknown {
  return error instanceof RawArrayError ? asRawArrayError(error, file) : error;
}

export function namingWarnings<Options extends ReaderOptions>(options: Options, file: string): Options {
  return { ...options, onWarning: (message: string) => options.onWarning?.(`${file}: ${message}`) };
}

export function readFromMemory<Result>(bytes: Uint8Array, reading: Reading<Result>): Result {
  for (let step = reading.next(); ;) {
    if (step.done) return step.value;
    const { position, length } = step.value;
    step = reading.next(bytes.subarray(position, position + length));
  }
}

/** The source with other bytes in place of its first. */
export function startingWith(start: Uint8Array, source: ByteSource): ByteSource {
  return {
    ...source,
    async readInto(target, position) {
      await source.readInto(target, position);
      target.set(start.subarray(position, position + target.length));
    },
  };
}

/** Small reads fetch this much, since a parser's next range usually follows its last. */
const READ_AHEAD_BYTES = 512;

export async function readFromSource<Result>(
  source: ByteSource,
  reading: Reading<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  let held: Uint8Array = new Uint8Array(0);
  let heldFrom = 0;
  try {
    for (let step = reading.next(); ;) {
      if (step.done) return step.value;
      const { position, length } = step.value;
      if (position < heldFrom || position + length > heldFrom + held.length) {
        await pauseIfBusy();
        throwIfAborted(signal);
        held = await readBytes(source, position, Math.max(length, Math.min(READ_AHEAD_BYTES, source.size - position)));
        heldFrom = position;
      }
      step = reading.next(held.subarray(position - heldFrom, position - heldFrom + length));
    }
  } catch (error) {
    throw withFile(error, source.name);
  }
}
