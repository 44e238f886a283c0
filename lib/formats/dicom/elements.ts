// A file's outermost elements, one at a time. dicom-parser needs its bytes in memory, so it is given a moving window.
import parser, { type Element } from "dicom-parser";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import { vrOf } from "./dictionary.js";
import { type Syntax, syntaxAt, vrAt } from "./start.js";
import { type Placed } from "./values.js";

const WINDOW_BYTES = 2 ** 14;
/** Values longer than this are passed over unread, unless they are sequences. */
const MAX_VALUE_BYTES = 2 ** 20;
export const PIXEL_TAGS = ["x7fe00008", "x7fe00009", "x7fe00010"];

/** The library asks this stream for each element's VR, within sequences too. */
class ElementStream extends parser.ByteStream {
  #wordAt(at: number): number {
    return at + 2 <= this.byteArray.length ? this.byteArrayParser.readUint16(this.byteArray, at) : NaN;
  }

  /** Whether the element at `start` is explicit though its VR is none of the standard's: the next then follows its length. */
  #hasOddVr(start: number): boolean {
    const next = start + 8 + this.#wordAt(start + 6);
    const group = this.#wordAt(next);
    if (group === 0xfffe) return this.#wordAt(next + 2) === 0xe00d || this.#wordAt(start + 6) > 0;
    const rise = group - this.#wordAt(start);
    return vrAt(this.byteArray, next) !== undefined && ((rise >= 0 && rise < 0x100) || group === 0x7fe0);
  }

  override readFixedString = (): string => {
    const start = this.position - 4;
    const vr = vrAt(this.byteArray, start);
    if (vr || this.#hasOddVr(start)) {
      this.seek(2);
      // The library does not know the VRs of 64-bit integers, whose length is stored as OB's is.
      return vr?.endsWith("V") ? "OB" : (vr ?? "??");
    }
    // An implicit element. For UN and SQ the library skips two bytes, and then reads a length of four.
    this.position = start;
    const tag = parser.readTag(this);
    this.seek(-2);
    return vrOf(tag) === "SQ" ? "SQ" : "UN";
  };
}

export class ElementReader {
  #window: Uint8Array = new Uint8Array(0);
  #windowStart = 0;
  #syntax?: Syntax;

  constructor(
    private readonly source: ByteSource,
    public position: number,
    private readonly options: LimitOptions,
  ) {}

  /** The bytes from here on: `least` or more, unless the file ends first. */
  async #bytes(least: number): Promise<Uint8Array> {
    const left = this.source.size - this.position;
    if (this.position + Math.min(least, left) > this.#windowStart + this.#window.length) {
      this.#window = await readBytes(this.source, this.position, Math.min(left, Math.max(least, WINDOW_BYTES)));
      this.#windowStart = this.position;
    }
    return this.#window.subarray(this.position - this.#windowStart);
  }

  #stream(bytes: Uint8Array): ElementStream {
    return new ElementStream(
      this.#syntax?.bigEndian ? parser.bigEndianByteArrayParser : parser.littleEndianByteArrayParser,
      bytes,
      0,
    );
  }

  /** Undefined at the end of the file. */
  async peekTag(): Promise<string | undefined> {
    if (this.position === this.source.size) return undefined;
    checkWithin(this.source, this.position, 8);
    const bytes = await this.#bytes(8);
    this.#syntax ??= syntaxAt(bytes, 0);
    const tag = parser.readTag(this.#stream(bytes));
    // The one implicit element of an explicit file may be its first.
    if (tag < "x0011" && vrAt(bytes, 0) === (vrOf(tag) ?? "")) this.#syntax.isExplicit = true;
    return tag;
  }

  /** With `untilTag`, only the element's start is read. The library throws text where it cannot go on. */
  #parse(bytes: Uint8Array, untilTag?: string): { element: Element; length: number } | { problem: string } {
    const stream = this.#stream(bytes);
    try {
      const element = this.#syntax?.isExplicit
        ? parser.readDicomElementExplicit(stream, [], untilTag)
        : parser.readDicomElementImplicit(stream, untilTag, vrOf as (tag: string) => string);
      return { element, length: stream.position };
    } catch (thrown) {
      return { problem: String(thrown).replace(/^\S+: /, "") };
    }
  }

  /** Follows `peekTag`. Of pixels and other long values it gives only the place, as `offset`. */
  async next(tag: string): Promise<Placed & { offset: number }> {
    const start = this.position;
    const bigEndian = this.#syntax?.bigEndian ?? false;
    let bytes = await this.#bytes(WINDOW_BYTES / 4);
    const front = this.#parse(bytes, tag);
    if ("problem" in front) throw new RawArrayError("TRUNCATED", "is cut short within its header");
    const { length, hadUndefinedLength, vr } = front.element;
    const offset = start + front.length;
    if (!hadUndefinedLength) checkWithin(this.source, offset, length);
    if (PIXEL_TAGS.includes(tag) || (!hadUndefinedLength && vr !== "SQ" && length > MAX_VALUE_BYTES)) {
      this.position = offset + (hadUndefinedLength ? 0 : length);
      return { element: front.element, bigEndian, offset };
    }
    for (let wanted = front.length + (hadUndefinedLength ? 0 : length); ; wanted = 4 * bytes.length) {
      const known = hadUndefinedLength ? wanted / 4 - WINDOW_BYTES : length;
      checkLimit("maxMetadataBytes", known, "a header element's size in bytes", this.options);
      bytes = await this.#bytes(wanted);
      const parsed = this.#parse(bytes);
      const isAll = !hadUndefinedLength || start + bytes.length === this.source.size;
      // Where the bytes run out, the library takes a sequence to have ended.
      if ("element" in parsed && (parsed.length < bytes.length || (isAll && parsed.length === bytes.length))) {
        this.position = hadUndefinedLength ? start + parsed.length : offset + length;
        return { element: parsed.element, bytes, bigEndian, offset };
      }
      const problem = "problem" in parsed ? parsed.problem : "it has no end";
      if (isAll)
        throw new RawArrayError("CORRUPT", `is damaged: the element at byte ${start} cannot be parsed`, {
          cause: problem,
        });
    }
  }
}
