import { RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import { type Metadata, type MetadataContainer, type MetadataValue, setEntry } from "../../array/metadata.js";

/** Python refuses longer integers too: converting them takes quadratic time. */
export const MAX_INTEGER_DIGITS = 4300;

const WORDS: [string, MetadataValue][] = [
  ["true", true],
  ["false", false],
  ["null", null],
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
];
const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;

/** Reads what Python's `json` module reads. JSON.parse has no NaN, rounds long integers and takes 1.0 for 1. */
export class JsonParser {
  private at = 0;
  private lastWasFloat = false;

  constructor(
    private readonly text: string,
    private readonly options?: LimitOptions,
    private readonly file?: string,
  ) {}

  document(): MetadataValue {
    const value = this.value(1);
    if (this.peek() !== undefined) throw this.expected("the end of the text");
    return value;
  }

  private value(depth: number): MetadataValue {
    const next = this.peek();
    if (next === '"') return this.string();
    if (next === "{") return this.container<Metadata>({}, "}", depth, () => this.key());
    if (next === "[") return this.container<MetadataValue[]>([], "]", depth, (list) => list.length);
    const word = WORDS.find(([spelling]) => this.text.startsWith(spelling, this.at));
    if (!word) return this.number();
    this.at += word[0].length;
    return word[1];
  }

  private container<C extends MetadataContainer>(
    container: C,
    closer: string,
    depth: number,
    nextKey: (container: C) => string | number,
  ): C {
    checkLimit("maxMetadataDepth", depth, "the depth of nesting", this.options, this.file);
    this.at++;
    if (this.accept(closer)) return container;
    do setEntry(container, nextKey(container), this.value(depth + 1), this.lastWasFloat);
    while (this.accept(","));
    if (!this.accept(closer)) throw this.expected(`"," or "${closer}"`);
    return container;
  }

  private key(): string {
    if (this.peek() !== '"') throw this.expected("a name in double quotes");
    const key = this.string();
    if (!this.accept(":")) throw this.expected('":"');
    return key;
  }

  private string(): string {
    const { text, at: start } = this;
    let end = start + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    try {
      const string = JSON.parse(text.slice(start, end + 1)) as string;
      this.at = end + 1;
      return string;
    } catch {
      throw this.expected("a string that ends on its line and has only valid backslash escapes");
    }
  }

  private number(): number | bigint {
    NUMBER.lastIndex = this.at;
    const match = NUMBER.exec(this.text);
    if (!match) throw this.expected("a value");
    const [spelling, fraction, exponent] = match;
    this.lastWasFloat = fraction !== undefined || exponent !== undefined;
    if (!this.lastWasFloat && spelling.replace("-", "").length > MAX_INTEGER_DIGITS) {
      throw this.expected(`an integer of at most ${MAX_INTEGER_DIGITS} digits`);
    }
    this.at += spelling.length;
    const number = Number(spelling);
    if (this.lastWasFloat) return number;
    // Adding zero turns the integer -0 into 0.
    return Number.isSafeInteger(number) ? number + 0 : BigInt(spelling);
  }

  private peek(): string | undefined {
    SPACE.lastIndex = this.at;
    SPACE.test(this.text);
    this.at = SPACE.lastIndex;
    return this.text[this.at];
  }

  private accept(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at++;
    return true;
  }

  private expected(what: string): RawArrayError {
    const lines = this.text.slice(0, this.at).split(/\r\n?|\n/);
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    const found = this.at < this.text.length ? JSON.stringify(this.text.slice(this.at, this.at + 20)) : "the end";
    const message = `is not valid JSON: expected ${what} at ${place}, but found ${found}; mend it in a text editor`;
    return new RawArrayError("CORRUPT", message, { file: this.file });
  }
}
