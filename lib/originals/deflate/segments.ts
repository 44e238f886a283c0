// Takes deflate data apart into segments: their content, and the hints that make their bytes again.
import { dataViewOf } from "../../array/bytes.js";
import { encodeFields, type Field } from "../../array/fields.js";
import { pauseIfBusy } from "../../array/pause.js";
import { memoryView } from "../../codecs/kernel.js";
import { GZIP_TRAILER_BYTES, gzipHeaderLength } from "../../compression/deflate/gzip-header.js";
import { Cursor } from "../../stream/bytes/cursor.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import {
  type DeflateKernel,
  FLAG,
  giveBack,
  KIND_MASK,
  MAX_SEGMENT_BYTES,
  numbersOf,
  RECORD,
  takeModel,
} from "./model.js";
import type { Tuner } from "./tuner.js";

/** A token takes at most two bytes for each of its content. The rest is room for headers. */
const LEAST_INPUT_BYTES = 3 * MAX_SEGMENT_BYTES;
const INPUT_BYTES = 2 ** 22;
const CHECKSUM_BYTES = 4;
/** Data that is little but empty blocks is not followed further, unless it is a file's wrapper. */
const mostSegmentsFor = (contentBytes: number): number => 1024 + contentBytes / 8;

export interface Segment {
  /** It is valid until the next segment is asked for. */
  content: Uint8Array;
  hints: Uint8Array;
  correctionBytes: number;
  /** The totals so far, of the content and of the stored bytes that are made again. */
  contentEnd: number;
  storedEnd: number;
}

class Splitter {
  /** The stored bytes that have left the kernel, and those that are in it. */
  #passed = 0;
  #held = 0;
  #contentEnd = 0;
  #settings = "";
  isDone = false;

  constructor(
    private readonly kernel: DeflateKernel,
    private readonly isGzip: boolean,
    private readonly tuner?: Tuner,
  ) {}

  get #unread(): Uint8Array {
    return memoryView(this.kernel, this.kernel.streamAt(), this.#held).subarray(this.kernel.bytesRead());
  }

  async refill(stored: Cursor): Promise<void> {
    const { kernel } = this;
    const rest = this.#unread;
    if (rest.length >= LEAST_INPUT_BYTES || (await stored.peek()).length === 0) return;
    const input = memoryView(kernel, kernel.streamAt(), INPUT_BYTES);
    this.#passed += kernel.bytesRead();
    input.copyWithin(0, kernel.bytesRead(), this.#held);
    kernel.moveBy(-kernel.bytesRead());
    this.#held = rest.length;
    for (let count; (count = Math.min((await stored.peek()).length, INPUT_BYTES - this.#held)); this.#held += count)
      input.set(await stored.take(count), this.#held);
  }

  /** Undefined where the data is not valid. */
  next(): Segment | undefined {
    const { kernel } = this;
    const flags = kernel.readSegment(this.#held);
    if (flags < 0) return undefined;
    const content = memoryView(kernel, kernel.contentAt(), kernel.contentLength());
    this.#contentEnd += content.length;
    const fields = this.tuner ? this.#recordsOf(flags, this.tuner) : [];
    if ((flags & (FLAG.isLast | FLAG.isOpen)) === FLAG.isLast) fields.push(...this.#afterStream());
    return {
      content,
      hints: encodeFields(fields),
      correctionBytes: this.tuner ? kernel.correctionsLength() : 0,
      contentEnd: this.#contentEnd,
      storedEnd: this.#passed + kernel.bytesRead(),
    };
  }

  #recordsOf(flags: number, tuner: Tuner): Field[] {
    const { kernel } = this;
    const fields: Field[] = [];
    if ((flags & KIND_MASK) === RECORD.stored) kernel.trySettings(0);
    else {
      const settings = numbersOf(tuner.correct(kernel));
      if (String(settings) !== this.#settings) fields.push(RECORD.settings, ...settings);
      this.#settings = String(settings);
    }
    const corrections = memoryView(kernel, kernel.correctionsAt(), kernel.correctionsLength());
    return [...fields, flags, kernel.contentLength(), corrections];
  }

  /** Takes in what leads to a gzip file's next member, or else the checksum of a short zlib stream. */
  #afterStream(): Field[] {
    const { kernel } = this;
    const rest = this.#unread;
    const headerLength = this.isGzip ? gzipHeaderLength(rest.subarray(GZIP_TRAILER_BYTES)) : undefined;
    if (headerLength) {
      kernel.moveBy(GZIP_TRAILER_BYTES + headerLength);
      return [RECORD.bytes, rest.subarray(0, GZIP_TRAILER_BYTES + headerLength)];
    }
    this.isDone = true;
    const mayFollow = rest.length >= CHECKSUM_BYTES && this.#contentEnd === kernel.contentLength();
    if (!mayFollow || dataViewOf(rest).getInt32(0) !== (kernel.checksum() | 0)) return [];
    kernel.moveBy(CHECKSUM_BYTES);
    return [RECORD.checksum];
  }
}

/**
 * The segments up to the data's end, or to its first flaw. With `isGzip`, further members follow on.
 * Without a tuner it only inflates, and the hints are of no use.
 */
export async function* segmentsOf(pieces: Pieces, isGzip: boolean, tuner?: Tuner): AsyncGenerator<Segment, void> {
  const model = takeModel();
  const stored = new Cursor(pieces);
  try {
    const splitter = model.run((kernel) => new Splitter(kernel, isGzip, tuner));
    for (let count = 0; !splitter.isDone; count++) {
      await splitter.refill(stored);
      const segment = model.run(() => splitter.next());
      if (!segment || (!isGzip && count > mostSegmentsFor(segment.contentEnd))) return;
      yield segment;
      await pauseIfBusy();
    }
  } finally {
    giveBack(model);
    await stored.close();
  }
}
