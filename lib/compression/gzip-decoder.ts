import type { Inflate } from "fflate";
import { concatBytes, dataViewOf } from "../array/bytes.js";
import { asRawArrayError, RawArrayError } from "../array/errors.js";
import { checkLimit, type LimitOptions } from "../array/limits.js";
import { crc32 } from "../codecs/crc32.js";

/** Deflate expands about a thousandfold at most, so this bounds one piece of output. */
const STEP_BYTES = 2 ** 14;
const MAX_HEADER_BYTES = 2 ** 20;
const FOOTER_BYTES = 8;
const [HAS_CHECKSUM, HAS_EXTRA, HAS_NAME, HAS_COMMENT] = [2, 4, 8, 16];

/** fflate checks no gzip footer and has no public way to say where a deflate stream ended, so we read its state. */
interface InflateState {
  s: { f?: number; l?: unknown; p: number };
  p: Uint8Array;
}

function bytesAfterEnd(inflate: Inflate): Uint8Array | undefined {
  const { s: state, p: unread } = inflate as unknown as InflateState;
  return state.f && !state.l ? unread.subarray(Math.ceil(state.p / 8)) : undefined;
}

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}

/** Undefined until all of the header is there. */
function headerLength(bytes: Uint8Array): number | undefined {
  if (bytes.length < 12) return undefined;
  if (!isGzip(bytes)) throw new RawArrayError("CORRUPT", "there are other bytes where a gzip stream should start");
  const flags = bytes[3];
  let length = flags & HAS_EXTRA ? 12 + dataViewOf(bytes).getUint16(10, true) : 10;
  for (const text of [HAS_NAME, HAS_COMMENT]) if (flags & text) length = bytes.indexOf(0, length) + 1 || Infinity;
  if (flags & HAS_CHECKSUM) length += 2;
  if (length <= bytes.length) return length;
  if (bytes.length > MAX_HEADER_BYTES) throw new RawArrayError("CORRUPT", "its gzip header does not end");
  return undefined;
}

/** Expands gzip piece by piece and checks each member's CRC and length. The caller decides when fflate is loaded. */
export class GzipDecoder {
  readonly #Inflater: typeof Inflate;
  readonly #options?: LimitOptions;
  readonly #file?: string;
  #expecting: "header" | "body" | "footer" = "header";
  #held: Uint8Array = new Uint8Array(0);
  #inflate?: Inflate;
  #output: Uint8Array[] = [];
  #checksum = 0;
  #memberLength = 0;
  #totalLength = 0;

  constructor(Inflater: typeof Inflate, options?: LimitOptions, file?: string) {
    this.#Inflater = Inflater;
    this.#options = options;
    this.#file = file;
  }

  /** Each piece is a new buffer. */
  *push(bytes: Uint8Array): Generator<Uint8Array> {
    for (let at = 0; at < bytes.length; at += STEP_BYTES) {
      this.#held = concatBytes([this.#held, bytes.subarray(at, at + STEP_BYTES)]);
      try {
        while (this.#advance());
      } catch (cause) {
        if (cause instanceof RawArrayError) throw asRawArrayError(cause, this.#file);
        throw new RawArrayError("CORRUPT", "its gzip data is damaged", { file: this.#file, cause });
      }
      yield* this.#output.splice(0);
    }
  }

  finish(): void {
    if (this.#inflate && this.#expecting === "header" && this.#held.length === 0) return;
    throw new RawArrayError("TRUNCATED", "is cut short: its gzip stream does not end", { file: this.#file });
  }

  /** False when more input is needed. */
  #advance(): boolean {
    if (this.#expecting === "header") return this.#readHeader();
    return this.#expecting === "body" ? this.#readBody(this.#inflate as Inflate) : this.#readFooter();
  }

  #readHeader(): boolean {
    // Tape and tar programs pad the last member with zeros.
    if (this.#inflate && this.#held.every((byte) => byte === 0)) this.#held = new Uint8Array(0);
    const length = headerLength(this.#held);
    if (length === undefined) return false;
    this.#inflate = new this.#Inflater((piece) => this.#accept(piece));
    [this.#held, this.#expecting, this.#checksum, this.#memberLength] = [this.#held.subarray(length), "body", 0, 0];
    return true;
  }

  #readBody(inflate: Inflate): boolean {
    if (this.#held.length === 0) return false;
    inflate.push(this.#held);
    const rest = bytesAfterEnd(inflate);
    this.#held = rest ?? new Uint8Array(0);
    if (rest) this.#expecting = "footer";
    return true;
  }

  #readFooter(): boolean {
    if (this.#held.length < FOOTER_BYTES) return false;
    const footer = dataViewOf(this.#held);
    if (footer.getUint32(0, true) !== this.#checksum || footer.getUint32(4, true) !== this.#memberLength % 2 ** 32) {
      throw new RawArrayError("CORRUPT", "its gzip data is damaged: the checksum does not match");
    }
    [this.#held, this.#expecting] = [this.#held.subarray(FOOTER_BYTES), "header"];
    return true;
  }

  #accept(piece: Uint8Array): void {
    if (piece.length === 0) return;
    this.#checksum = crc32(piece, this.#checksum);
    this.#memberLength += piece.length;
    this.#totalLength += piece.length;
    checkLimit("maxDecompressedBytes", this.#totalLength, "the decompressed size so far", this.#options);
    this.#output.push(piece);
  }
}
