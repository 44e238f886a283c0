// Deflate as PNG, TIFF and zip hold it: streamed, so that a small file cannot expand all at once.
import { dataViewOf } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";

/** Deflate cannot expand its input more than this. */
export const MAX_DEFLATE_RATIO = 1032;
/** Bounds the output of one step to about 8 MB. */
const STEP_BYTES = 2 ** 13;
const ADLER_MODULUS = 65521;
/** The longest run after which Adler-32's sums still fit in 31 bits. */
const ADLER_RUN = 3800;

/** fflate neither checks zlib's checksum nor says where a stream ends, so we look at its state, as its own gunzip does. */
interface InflaterState {
  /** `f`: in the last block; `l`: within a block; `p`: bits used of the first unread byte. */
  s: { f?: number; l?: unknown; p?: number };
  /** Input not yet used. */
  p: Uint8Array;
}

function damaged(why: string, cause?: unknown): RawArrayError {
  return new RawArrayError("CORRUPT", `the compressed data is damaged: ${why}`, { cause });
}

function adler32(bytes: Uint8Array, seed: number): number {
  let low = seed & 0xffff;
  let high = seed >>> 16;
  for (let at = 0; at < bytes.length; low %= ADLER_MODULUS, high %= ADLER_MODULUS) {
    for (const end = Math.min(bytes.length, at + ADLER_RUN); at < end; at++) {
      low = (low + bytes[at]) | 0;
      high = (high + low) | 0;
    }
  }
  return ((high << 16) | low) >>> 0;
}

/** Bare deflate. `onRest` gets the bytes that follow the stream, piece by piece. */
export async function* inflateRaw(
  input: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  onRest?: (bytes: Uint8Array) => void,
): AsyncGenerator<Uint8Array> {
  const { Inflate } = await import("fflate");
  const output: Uint8Array[] = [];
  const inflater = new Inflate((bytes) => output.push(bytes));
  const state = inflater as unknown as InflaterState;
  const hasEnded = (): boolean => Boolean(state.s.f) && !state.s.l;
  function push(bytes: Uint8Array, isLast: boolean): Uint8Array[] {
    try {
      inflater.push(bytes, isLast);
    } catch (cause) {
      throw damaged("it does not inflate", cause);
    }
    if (hasEnded()) onRest?.(state.p.subarray(state.s.p ? 1 : 0));
    return output.splice(0);
  }
  for await (const piece of input) {
    let at = 0;
    for (; at < piece.length && !hasEnded(); at += STEP_BYTES) yield* push(piece.subarray(at, at + STEP_BYTES), false);
    if (at < piece.length) onRest?.(piece.subarray(at));
  }
  if (!hasEnded()) yield* push(new Uint8Array(0), true);
  if (!hasEnded()) throw damaged("it ends too early");
}

/** Deflate in zlib's wrapper. Its checksum is checked after the last piece. */
export async function* inflateZlib(
  input: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const head: number[] = [];
  const tail: number[] = [];
  async function* body(): AsyncGenerator<Uint8Array> {
    for await (const piece of input) {
      const taken = piece.subarray(0, 2 - head.length);
      head.push(...taken);
      const isZlib = (head[0] & 0x0f) === 8 && (head[0] * 256 + head[1]) % 31 === 0 && !(head[1] & 0x20);
      if (head.length === 2 && !isZlib) throw damaged("it has no zlib header");
      yield piece.subarray(taken.length);
    }
  }
  let checksum = 1;
  for await (const piece of inflateRaw(body(), (rest) => tail.push(...rest.subarray(0, 4 - tail.length)))) {
    checksum = adler32(piece, checksum);
    yield piece;
  }
  if (tail.length < 4 || dataViewOf(Uint8Array.from(tail)).getUint32(0) !== checksum) {
    throw damaged("its Adler-32 checksum does not match");
  }
}
