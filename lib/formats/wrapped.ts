// Reading any format through gzip, bzip2 or xz.
import { RawArrayError } from "../array/errors.js";
import { unwrap } from "../compression/wrappers.js";
import { type ByteSource, readBytes, sliceSource, streamBytes } from "../io/source.js";
import { Cursor } from "../stream/bytes/cursor.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import { type ArrayReader, type ReaderOptions, unreadValues, type Wrapper } from "../stream/reader.js";
import { sequentialSource } from "../stream/readers/sequential.js";
import { spooledSource } from "../stream/bytes/spooled-source.js";
import type { Format, FormatOptions } from "./format.js";

/** Unwrapping a file this small costs less than starting up. */
const SMALL_FILE_BYTES = 2 ** 16;
const STEP_BYTES = 2 ** 12;

/** For a look at the content's start, so it reads little at a time. */
function contentByStep(source: ByteSource, wrapper: Wrapper, options?: ReaderOptions): Pieces {
  async function* steps(): Pieces {
    for (let at = 0, length; at < source.size; at += length) {
      length = Math.min(source.size - at, STEP_BYTES + (at >> 2), 2 ** 20);
      yield await readBytes(source, at, length);
    }
  }
  return unwrap(wrapper, steps(), { ...options, file: source.name });
}

/** The first `length` bytes of the content, or all of it if that is less. */
export async function peekContent(source: ByteSource, wrapper: Wrapper, length: number): Promise<Uint8Array> {
  const cursor = new Cursor(contentByStep(source, wrapper));
  return (await cursor.peek(length).finally(() => cursor.close())).subarray(0, length);
}

/** One pass checks the content and learns its length, which no wrapper states reliably. It owns `source`. */
export function contentOf(source: ByteSource, wrapper: Wrapper, options: ReaderOptions): Promise<ByteSource> {
  const pieces = (): Pieces => unwrap(wrapper, streamBytes(source), { ...options, file: source.name });
  return spooledSource({ name: source.name, pieces, close: () => source.close() }, { canRestart: true });
}

/** Undefined where the start does not tell. Opening the file then says what is wrong. */
async function describeByStart(
  format: Format,
  source: ByteSource,
  options: FormatOptions & { wrapper: Wrapper },
): Promise<ArrayReader | undefined> {
  const pieces = (): Pieces => contentByStep(source, options.wrapper, options);
  const start = sequentialSource({ name: source.name, pieces, async close() {} }, Number.MAX_SAFE_INTEGER);
  try {
    const found = await format.describe?.(start, { ...options, onWarning() {}, onLoss() {} });
    const { name } = source;
    return (
      found && { name, format: format.name, header: found.header, details: found.details, ...unreadValues(source) }
    );
  } catch (error) {
    if (!(error instanceof RawArrayError)) throw error;
  } finally {
    await start.close();
  }
}

/** `format` as it is for files within `wrapper`. */
export function wrappedFormat(format: Format, wrapper: Wrapper): Format {
  const { open, verify } = format;
  type Job<Result> = (source: ByteSource, options: FormatOptions) => Promise<Result>;
  const borrowedContent = (source: ByteSource, options: ReaderOptions): Promise<ByteSource> =>
    contentOf(sliceSource(source, 0, source.size), wrapper, options);

  function onContent<Result>(job: Job<Result>): Job<Result> {
    return async (source, options) => {
      const content = await borrowedContent(source, options);
      return job(content, { ...options, wrapper }).finally(() => content.close());
    };
  }

  async function openContent(job: Job<ArrayReader>, source: ByteSource, options: FormatOptions): Promise<ArrayReader> {
    const content = await borrowedContent(source, options);
    const reader = await job(content, { ...options, wrapper }).catch(async (error: unknown) => {
      await content.close();
      throw error;
    });
    const close = (): Promise<void> => reader.close().finally(() => source.close());
    return { ...reader, wrapped: { wrapper, source: content }, checksummed: true, bare: undefined, close };
  }

  return {
    ...format,
    verify: verify && onContent(async (...args) => ({ ...(await verify(...args)), repairable: false })),
    open:
      open &&
      (async (source, options) => {
        const isQuick = options.headerOnly && source.size > SMALL_FILE_BYTES;
        const described = isQuick ? await describeByStart(format, source, { ...options, wrapper }) : undefined;
        const reader = described ?? (await openContent(open, source, options));
        return { ...reader, details: { ...reader.details, [wrapper]: true } };
      }),
  };
}
