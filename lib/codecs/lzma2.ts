// LZMA2 cuts LZMA into chunks. Each starts with a control byte that says what it holds and what is forgotten before it.
import { corrupt, RawArrayError } from "../array/errors.js";
import { checkLimit, type LimitOptions } from "../array/limits.js";
import { Kernel, type KernelExports, memoryView } from "./kernel.js";
import { wasmHex as decoderWasm } from "./lzma-decoder.generated.js";
import { wasmHex as encoderWasm } from "./lzma-encoder.generated.js";

interface EncoderKernel extends KernelExports {
  begin(length: number): number;
  bytesWorthCoding(): number;
  encode(depth: number): number;
  encodeBzip2(): number;
  chunksStart(): number;
}

interface DecoderKernel extends KernelExports {
  inputStart(): number;
  windowStart(): number;
  growWindow(length: number): number;
  resetModel(properties: number): void;
  decode(codedLength: number, start: number, end: number): void;
}

export const END_OF_CHUNKS = 0;
const STORED_NEW_DICTIONARY = 1;
const STORED = 2;
const CODED = 0x80;
const CODED_NEW_STATE = 0xa0;
const CODED_NEW_PROPERTIES = 0xc0;
const CODED_NEW_DICTIONARY = 0xe0;

/** This much of a chunk tells its length. */
export const CHUNK_HEAD_BYTES = 5;
/** How many earlier places the encoder tries for each match. */
export const SEARCH_DEPTHS = { fast: 16, balanced: 96, max: 512 };
/** A kernel's memory never shrinks, so one whose window grew past this is not used again. */
const MOST_KEPT_WINDOW_BYTES = 2 ** 24;

const encoder = /* @__PURE__ */ new Kernel<EncoderKernel>(encoderWasm);
let spareDecoder: Kernel<DecoderKernel> | undefined;

function survey(exports: EncoderKernel, bytes: Uint8Array): number {
  memoryView(exports, exports.begin(bytes.length), bytes.length).set(bytes);
  return exports.bytesWorthCoding();
}

/** How many of these bytes, at most 8 MiB, look as if they would shrink. The encoder stores the others as they are. */
export const bytesWorthCoding = (bytes: Uint8Array): number => encoder.run((exports) => survey(exports, bytes));

/** Chunks that hold at most 8 MiB and refer to nothing before them, and an end mark. They are valid until the next call. */
export function encodeLzma2(bytes: Uint8Array, depth = SEARCH_DEPTHS.balanced): Uint8Array {
  return encoder.run((exports) => {
    survey(exports, bytes);
    const length = exports.encode(depth);
    return memoryView(exports, exports.chunksStart(), length);
  });
}

/** A whole bzip2 stream, from the same kernel. It is valid until the next call. */
export function encodeBzip2(bytes: Uint8Array): Uint8Array {
  return encoder.run((exports) => {
    memoryView(exports, exports.begin(bytes.length), bytes.length).set(bytes);
    const length = exports.encodeBzip2();
    return memoryView(exports, exports.chunksStart(), length);
  });
}

const flawed = (flaw: string): RawArrayError => corrupt(`the compressed data is damaged: ${flaw}`);
const headLength = (control: number): number => (control < CODED ? 3 : control < CODED_NEW_PROPERTIES ? 5 : 6);
const lengthAt = (chunk: Uint8Array, at: number): number => 256 * (chunk[at] ?? 0) + (chunk[at + 1] ?? 0) + 1;

/** Of the chunk that starts with these bytes. If they end within its head, it is longer than they are. */
export function chunkLength(head: Uint8Array): number {
  if (head[0] > STORED && head[0] < CODED) throw flawed("an LZMA chunk is of no known kind");
  return headLength(head[0]) + lengthAt(head, head[0] < CODED ? 1 : 3);
}

/** Decodes one stream's chunks in turn. Its window grows with the data, not with what a header claims. */
export class Lzma2Decoder {
  readonly #kernel = spareDecoder ?? new Kernel<DecoderKernel>(decoderWasm);
  /** Of the window. It is undefined until a chunk starts a dictionary. */
  #end?: number;
  #longest = 0;
  #properties?: number;

  /** `reach` is how far back a match can start. */
  constructor(
    private readonly reach: number,
    private readonly options?: LimitOptions,
  ) {
    spareDecoder = undefined;
  }

  /** The chunk's content, which is valid until the next call. */
  decode(chunk: Uint8Array): Uint8Array {
    const [control] = chunk;
    if (control === STORED_NEW_DICTIONARY || control >= CODED_NEW_DICTIONARY) {
      this.#end = 0;
      this.#properties = undefined;
    }
    const length = (control >= CODED ? (control & 0x1f) << 16 : 0) + lengthAt(chunk, 1);
    const body = chunk.subarray(headLength(control));
    return this.#kernel.run((exports) => {
      const start = this.#extend(exports, length);
      const content = memoryView(exports, exports.windowStart() + start, length);
      if (control < CODED) {
        content.set(body);
        return content;
      }
      if (control >= CODED_NEW_PROPERTIES) this.#properties = chunk[5];
      if (this.#properties === undefined) throw flawed("an LZMA chunk has no properties");
      if (control >= CODED_NEW_STATE) exports.resetModel(this.#properties);
      memoryView(exports, exports.inputStart(), body.length).set(body);
      exports.decode(body.length, start, start + length);
      return content;
    });
  }

  /** What was decoded since the dictionary started, as far back as it is kept. */
  get window(): Uint8Array {
    return this.#kernel.run((exports) => memoryView(exports, exports.windowStart(), this.#end ?? 0));
  }

  /** Passes its memory on to the next decoder. */
  close(): void {
    if (this.#longest <= MOST_KEPT_WINDOW_BYTES) spareDecoder = this.#kernel;
  }

  /** Makes room for `length` more bytes and returns where they start. */
  #extend(exports: DecoderKernel, length: number): number {
    if (this.#end === undefined) throw flawed("an LZMA stream starts with no dictionary");
    if (this.#end > 1.5 * this.reach) {
      // The model goes by a position's lowest four bits, so they must not change.
      const dropped = Math.floor((this.#end - this.reach) / 16) * 16;
      memoryView(exports, exports.windowStart(), this.#end).copyWithin(0, dropped);
      this.#end -= dropped;
    }
    this.#end += length;
    this.#longest = Math.max(this.#longest, this.#end);
    checkLimit("maxArrayBytes", this.#end, "the size of its LZMA dictionary in bytes", this.options);
    if (this.#end >= 2 ** 32 - 2 ** 20 || !exports.growWindow(this.#end)) {
      throw new RawArrayError("LIMIT_EXCEEDED", 'its LZMA dictionary does not fit in memory here; use "xz -d" first');
    }
    return this.#end - length;
  }
}

/** The `length` bytes that chunks with one dictionary and an end mark hold. They are valid until more is decoded. */
export function decodeLzma2(chunks: Uint8Array, length: number): Uint8Array {
  const decoder = new Lzma2Decoder(length);
  let rest = chunks;
  let filled = 0;
  while (rest.length > 0 && rest[0] !== END_OF_CHUNKS && filled < length) {
    const chunk = rest.subarray(0, chunkLength(rest));
    rest = rest.subarray(chunk.length);
    if (rest.length > 0) filled += decoder.decode(chunk).length;
  }
  const { window } = decoder;
  decoder.close();
  if (rest.length !== 1 || rest[0] !== END_OF_CHUNKS || filled !== length || window.length !== length) {
    throw flawed("its LZMA chunks do not fit its length");
  }
  return window;
}
