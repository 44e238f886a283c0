// Makes any deflate data again from its content and hints.
import { dataViewOf } from "../../array/bytes.js";
import { pauseIfBusy } from "../../array/pause.js";
import { memoryView } from "../../codecs/kernel.js";
import { Cursor } from "../../stream/bytes/cursor.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import { damagedOriginal } from "../parts.js";
import {
  FLAG,
  giveBack,
  KIND_MASK,
  MAX_CORRECTION_BYTES,
  MAX_SEGMENT_BYTES,
  type Model,
  RECORD,
  SETTING_RANGES,
  takeModel,
} from "./model.js";

const MAX_STORED_BYTES = 2 ** 16 - 1;

const notValid = (): Error => damagedOriginal("has deflate hints that are not valid");

/** A blob of hints holds whole records. */
class Records {
  #at = 0;

  constructor(private readonly hints: Uint8Array) {}

  get isEmpty(): boolean {
    return this.#at === this.hints.length;
  }

  number(least: number, most: number): number {
    let value = 0;
    for (let scale = 1; !this.isEmpty && scale < 2 ** 35; scale *= 128) {
      const byte = this.hints[this.#at++];
      value += (byte & 127) * scale;
      if (value > most) break;
      if (byte < 128 && value >= least) return value;
      if (byte < 128) break;
    }
    throw notValid();
  }

  blob(): Uint8Array {
    const length = this.number(0, MAX_CORRECTION_BYTES);
    if (this.#at + length > this.hints.length) throw notValid();
    return this.hints.subarray(this.#at, (this.#at += length));
  }
}

class Maker {
  #hasSettings = false;
  #isOpen = false;
  #hasSegment = false;

  constructor(
    private readonly model: Model,
    private readonly content: Cursor,
  ) {}

  async bytesOf(records: Records): Promise<Uint8Array> {
    const flags = records.number(0, 2 * FLAG.isCutOff - 1);
    if ((flags & KIND_MASK) <= RECORD.goesOn) return this.#segment(flags, records);
    if (flags === RECORD.bytes) return records.blob().slice();
    if (flags === RECORD.checksum && this.#hasSegment) {
      const bytes = new Uint8Array(4);
      this.model.run((kernel) => dataViewOf(bytes).setInt32(0, kernel.checksum()));
      return bytes;
    }
    if (flags !== RECORD.settings) throw notValid();
    const settings = Object.values(SETTING_RANGES).map(([least, most]) => records.number(least, most));
    this.model.run((kernel) => kernel.useSettings(...settings));
    this.#hasSettings = true;
    return new Uint8Array(0);
  }

  async #segment(flags: number, records: Records): Promise<Uint8Array> {
    const kind = flags & KIND_MASK;
    const length = records.number(0, kind === RECORD.stored ? MAX_STORED_BYTES : MAX_SEGMENT_BYTES);
    const corrections = records.blob();
    const isOpen = (flags & FLAG.isOpen) !== 0;
    if (this.#isOpen !== (kind === RECORD.goesOn) || (kind === RECORD.stored ? isOpen : !this.#hasSettings))
      throw notValid();
    this.#isOpen = isOpen;
    this.#hasSegment = true;
    const target = this.model.run((kernel) => {
      kernel.openSegment(flags, length);
      return memoryView(kernel, kernel.contentAt(), length);
    });
    await this.content.fill(target);
    await pauseIfBusy();
    return this.model.run((kernel) => {
      memoryView(kernel, kernel.correctionsAt(), corrections.length).set(corrections);
      return memoryView(kernel, kernel.streamAt(), kernel.makeSegment(corrections.length)).slice();
    });
  }
}

export async function* makeDeflate(
  pieces: Pieces,
  first: Uint8Array,
  later: Uint8Array[] = [],
): AsyncGenerator<Uint8Array> {
  const model = takeModel();
  const content = new Cursor(pieces, notValid);
  try {
    const maker = new Maker(model, content);
    for (let hints: Uint8Array | undefined = first; hints; hints = later.shift()) {
      for (const records = new Records(hints); !records.isEmpty;) {
        const bytes = await maker.bytesOf(records);
        if (bytes.length > 0) yield bytes;
      }
      // Hints come before the content that they are for.
      if (later.length === 0) await content.peek();
    }
    await content.finish();
  } finally {
    giveBack(model);
    await content.close();
  }
}
