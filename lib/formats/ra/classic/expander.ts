import { itemSizeOf } from "../../../array/dtype.js";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { byteLengthOf } from "../../../array/shape.js";
import { Lz4Decoder } from "../../../codecs/lz4.js";
import { readVarints } from "../../../codecs/varint-stream.js";
import { dataOffsetOf, type RaHeader } from "../header.js";
import { bytesUpTo, type Extent, type Reading } from "../reading.js";

/** Reads start small, because trying LZ4 on other data fails within a few bytes. */
const FIRST_READ_BYTES = 2 ** 8;
const LARGEST_READ_BYTES = 2 ** 20;
const SKIP_BYTES = 2 ** 16;

/** Decodes the data of a varint or LZ4 file from its start, a part at a time. */
export class Expander {
  readonly #header: RaHeader;
  readonly #bounds: Extent;
  readonly #isEndKnown: boolean;
  readonly #lz4?: Lz4Decoder;
  #position: number;
  #input: Uint8Array = new Uint8Array(0);
  #readBytes = FIRST_READ_BYTES;

  /** Where `end` is given, the data must end just there. */
  constructor(file: Extent, header: RaHeader, codec: "varint" | "lz4", end?: number) {
    this.#header = header;
    this.#bounds = { name: file.name, size: end ?? file.size };
    this.#isEndKnown = end !== undefined;
    this.#lz4 = codec === "lz4" ? new Lz4Decoder() : undefined;
    this.#position = dataOffsetOf(header);
  }

  *fill(values: Uint8Array): Reading<void> {
    for (let filled = this.#decode(values); filled < values.length; filled += this.#decode(values.subarray(filled))) {
      if (yield* this.#readOn()) continue;
      if (this.#isEndKnown) throw this.#wrongLength("fewer");
      throw new RawArrayError("TRUNCATED", "is cut short: its varints end before all the values that its header gives");
    }
  }

  /** Call after the last value. Returns the position after the data. */
  *finish(): Reading<number> {
    if (this.#lz4 && (yield* this.#readOn())) this.#decode(new Uint8Array(0));
    const endsEarly = this.#isEndKnown && this.#position < this.#bounds.size;
    if (endsEarly || this.#lz4?.isComplete === false) throw this.#wrongLength("more");
    return this.#position;
  }

  /** Decodes everything only to check it and to find its end. */
  *skipAll(): Reading<number> {
    const total = byteLengthOf(this.#header);
    const step = this.#lz4 ? SKIP_BYTES : SKIP_BYTES * itemSizeOf(this.#header.dtype);
    const scratch = new Uint8Array(Math.min(total, step));
    for (let done = 0; done < total; done += step) yield* this.fill(scratch.subarray(0, total - done));
    return yield* this.finish();
  }

  #decode(values: Uint8Array): number {
    const { read, written } =
      this.#lz4?.decode(this.#input, values) ?? readVarints(this.#input, values, this.#header.dtype);
    this.#position += read;
    this.#input = this.#input.subarray(read);
    return written;
  }

  /** False when there is no more input. */
  *#readOn(): Reading<boolean> {
    if (this.#position + this.#input.length >= this.#bounds.size) return false;
    this.#input = yield* bytesUpTo(this.#bounds, this.#position, this.#readBytes);
    this.#readBytes = Math.min(LARGEST_READ_BYTES, 64 * this.#readBytes);
    return true;
  }

  #wrongLength(comparison: string): RawArrayError {
    return corrupt(
      `its ${this.#lz4 ? "LZ4" : "varint"} data is damaged: it holds ${comparison} values than its header says`,
    );
  }
}
