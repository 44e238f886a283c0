// The small part of Python's literal syntax that NPY headers use. It is parsed, never evaluated.
import { RawArrayError } from "../../array/errors.js";

/** Tuples and lists both become arrays. */
export type Literal = string | bigint | boolean | null | Literal[] | Map<string, Literal>;

const MAX_DEPTH = 64;
const CLOSERS: Record<string, string | undefined> = { "(": ")", "[": "]", "{": "}" };
const WORDS = new Map<string, Literal>(Object.entries({ True: true, False: false, None: null }));
const ESCAPES: Record<string, string | undefined> = { n: "\n", r: "\r", t: "\t" };

function unreadable(at: number): RawArrayError {
  return new RawArrayError("CORRUPT", `the NPY header is damaged: it cannot be read at character ${at}`);
}

function unescape(text: string, at: number): string {
  return text.replace(/\\(x[\da-f]{2}|u[\da-f]{4}|U[\da-f]{8}|.)/gs, (_, escape: string) => {
    if (escape.length === 1) return ESCAPES[escape] ?? escape;
    const code = parseInt(escape.slice(1), 16);
    if (code > 0x10ffff) throw unreadable(at);
    return String.fromCodePoint(code);
  });
}

export function parseLiteral(text: string): Literal {
  let at = 0;

  function take(pattern: RegExp): string | undefined {
    while (/\s/.test(text[at] ?? "")) at++;
    pattern.lastIndex = at;
    const match = pattern.exec(text)?.[0];
    at += match?.length ?? 0;
    return match;
  }

  function string(quote: string): string {
    const start = at;
    for (; text[at] !== quote; at += text[at] === "\\" ? 2 : 1) if (at >= text.length) throw unreadable(start);
    return unescape(text.slice(start, at++), start);
  }

  function collection(opener: string, depth: number): Literal {
    const list: Literal[] = [];
    const map = new Map<string, Literal>();
    let closer = take(/[)\]}]/y);
    while (!closer) {
      const item = value(depth);
      if (opener !== "{") list.push(item);
      else if (typeof item === "string" && take(/:/y)) map.set(item, value(depth));
      else throw unreadable(at);
      const comma = take(/,/y);
      closer = take(/[)\]}]/y);
      if (!comma && !closer) throw unreadable(at);
    }
    if (closer !== CLOSERS[opener]) throw unreadable(at);
    return opener === "{" ? map : list;
  }

  function value(depth: number): Literal {
    // Python 2 wrote u'name' and 12L.
    const token = take(/[([{]|u?['"]|\d{1,30}L?|True|False|None/y);
    if (token === undefined || depth > MAX_DEPTH) throw unreadable(at);
    if (CLOSERS[token]) return collection(token, depth + 1);
    if (/['"]/.test(token)) return string(token.slice(-1));
    return WORDS.has(token) ? (WORDS.get(token) as Literal) : BigInt(token.replace("L", ""));
  }

  const result = value(0);
  if (take(/$/y) === undefined) throw unreadable(at);
  return result;
}

/** A string as Python's `repr` writes it. */
export function formatString(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(/[\\'"]|(?! )[\p{C}\p{Z}]/gu, (character) => {
    if (character === "\\" || character === quote) return `\\${character}`;
    if (character === "'" || character === '"') return character;
    const letter = Object.keys(ESCAPES).find((key) => ESCAPES[key] === character);
    const code = character.codePointAt(0) as number;
    const [prefix, digits] = code < 0x100 ? ["x", 2] : code < 0x10000 ? ["u", 4] : ["U", 8];
    return `\\${letter ?? prefix + code.toString(16).padStart(digits, "0")}`;
  });
  return quote + escaped + quote;
}

export function formatTuple(items: readonly (string | number)[]): string {
  return items.length === 1 ? `(${items[0]},)` : `(${items.join(", ")})`;
}
