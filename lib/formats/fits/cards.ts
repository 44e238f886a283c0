// A header's cards of 80 characters, to values and back.
import { isComplex } from "../../array/values/elements.js";
import { isWholeFloat, type Metadata, type MetadataValue, setEntry } from "../../array/metadata.js";

export const CARD = 80;
/** Headers and data each fill whole records of this many bytes. */
export const RECORD = 2880;
/** The tags that are ours and no cards. */
export const OWN_TAGS = ["comments", "primary", "dtype", "shape"];

/** The cards that say how a unit is stored, which the array's dtype and shape replace. */
export const STRUCTURE =
  /^(SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|NEXTEND|[PG]COUNT|GROUPS|CHECKSUM|DATASUM|LONGSTRN|END)$/;
const COMMENTARY = ["COMMENT", "HISTORY", ""];

export interface Header {
  /** By keyword. Commentary and repeated keywords have lists. */
  cards: Metadata;
  comments: Metadata;
}

interface Card {
  key: string;
  value: MetadataValue;
  comment?: string;
  isFloat?: boolean;
  isCommentary?: boolean;
}

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)([de][-+]?\d+)?$/i;
const toFloat = (text: string): number => Number(text.replace(/d/i, "e"));

/** What follows the equals sign. A value that breaks the rules is kept as text. */
function parseValue(field: string): Omit<Card, "key"> {
  const quoted = /^\s*'((?:[^']|'')*)'\s*(?:\/(.*))?$/s.exec(field) ?? /^\s*'(.*)'\s*(?:\/(.*))?$/s.exec(field);
  if (quoted) return { value: quoted[1].replaceAll("''", "'").trimEnd(), comment: quoted[2]?.trim() };
  const [text, ...rest] = field.split("/");
  const word = text.trim();
  const comment = rest.join("/").trim();
  if (/^[-+]?\d+$/.test(word)) {
    return { value: Number.isSafeInteger(Number(word)) ? Number(BigInt(word)) : BigInt(word), comment };
  }
  if (NUMBER.test(word)) return { value: toFloat(word), comment, isFloat: true };
  const parts = /^\((.*),(.*)\)$/
    .exec(word)
    ?.slice(1)
    .map((part) => part.trim());
  if (parts?.every((part) => NUMBER.test(part)))
    return { value: { re: toFloat(parts[0]), im: toFloat(parts[1]) }, comment };
  return { value: word === "" ? null : word === "T" ? true : word === "F" ? false : word, comment };
}

function parseCard(line: string): Card {
  const key = line.slice(0, 8).trim().toUpperCase();
  const equals = line.indexOf("=");
  if (key === "HIERARCH" && equals > 9) {
    const long = line.slice(9, equals).trim();
    const isTaken = OWN_TAGS.includes(long) || COMMENTARY.includes(long) || STRUCTURE.test(long);
    return { key: isTaken ? `HIERARCH ${long}` : long, ...parseValue(line.slice(equals + 1)) };
  }
  if (equals === 8 && !COMMENTARY.includes(key)) return { key, ...parseValue(line.slice(9)) };
  return { key, value: line.slice(8).trimEnd(), isCommentary: true };
}

export function parseHeader(lines: readonly string[]): Header {
  const parsed: Card[] = [];
  let goesOn = false;
  for (const line of lines.filter((each) => each.trim() !== "")) {
    const isContinued: boolean = goesOn && line.startsWith("CONTINUE");
    const card: Omit<Card, "key"> = isContinued ? parseValue(line.slice(8)) : parseCard(line);
    const previous = parsed[parsed.length - 1];
    goesOn = !card.isCommentary && typeof card.value === "string" && card.value.endsWith("&");
    if (!isContinued) parsed.push(card as Card);
    else {
      previous.value = `${(previous.value as string).slice(0, -1)}${String(card.value ?? "")}`;
      previous.comment = [previous.comment, card.comment].filter(Boolean).join(" ");
    }
  }
  const header: Header = { cards: {}, comments: {} };
  const { cards, comments } = header;
  for (const { key, value, comment, isFloat, isCommentary } of parsed) {
    const earlier = Object.hasOwn(cards, key) ? cards[key] : undefined;
    if (earlier === undefined) setEntry(cards, key, isCommentary ? [value] : value, isFloat);
    else if (Array.isArray(earlier)) earlier.push(value);
    else if (earlier !== value) setEntry(cards, key, [earlier, value]);
    if (comment && earlier === undefined) setEntry(comments, key, comment);
  }
  return header;
}

const isPrintable = (text: string): boolean => /^[ -~]*$/.test(text);

function formatNumber(value: number | bigint, isFloat: boolean): string | undefined {
  if (typeof value === "number" && !Number.isFinite(value)) return undefined;
  const text = String(value).toUpperCase();
  return isFloat || text.includes("E") ? text.replace(/^(-?\d+)(E|$)/, "$1.0$2") : text;
}

function formatValue(value: MetadataValue, isFloat: boolean): string | undefined {
  if (value === null) return "";
  if (typeof value === "boolean") return value ? "T" : "F";
  if (typeof value === "number" || typeof value === "bigint") return formatNumber(value, isFloat);
  if (!isComplex(value)) return undefined;
  const parts = [value.re, value.im].map((part) => formatNumber(Number(part), true));
  return parts.includes(undefined) ? undefined : `(${parts.join(", ")})`;
}

/** A long text goes on in CONTINUE cards, and a doubled quote is never cut in two. */
function formatText(start: string, text: string): string[] {
  const lines: string[] = [];
  let line = `${start}'`;
  const fits = line.length + text.replaceAll("'", "''").length < CARD;
  for (const character of text) {
    const written = character === "'" ? "''" : character;
    if (!fits && line.length + written.length > CARD - 2) {
      lines.push(`${line}&'`);
      line = "CONTINUE  '";
    }
    line += written;
  }
  return [...lines, `${text === "" ? line : line.padEnd(19)}'`];
}

/** The lines of one entry of `cards`, or undefined where FITS cannot say it. A comment is cut to fit. */
export function formatCard(cards: Metadata, key: string, comment?: MetadataValue): string[] | undefined {
  const isShort = /^[A-Z\d_-]{0,8}$/.test(key);
  const start = isShort ? `${key.padEnd(8)}= ` : `HIERARCH ${key.replace(/^HIERARCH /, "")} = `;
  const entry = cards[key];
  function linesOf(value: MetadataValue): string[] | undefined {
    const isCommentary = COMMENTARY.includes(key) || /^(CONTINUE|HIERARCH)$/.test(key);
    if (typeof value === "string" && isCommentary)
      return (value.match(/.{1,72}/gs) ?? [""]).map((part) => key.padEnd(8) + part);
    if (isCommentary || key.includes("=")) return undefined;
    if (typeof value === "string") return formatText(start, value);
    const text = formatValue(value, isWholeFloat(cards, key));
    return text === undefined ? undefined : [start + text.padStart(isShort ? 20 : 0)];
  }
  const parts = (Array.isArray(entry) ? entry : [entry]).map(linesOf);
  if (!parts.every((part) => part?.every((line) => line.length <= CARD && isPrintable(line)))) return undefined;
  const [first = [], ...rest] = parts as string[][];
  const last = first.at(-1) ?? "";
  if (typeof comment === "string" && isPrintable(comment) && !COMMENTARY.includes(key) && last !== "") {
    const padded = last.length + comment.length + 3 > CARD || comment.length > CARD - 33 ? last : last.padEnd(30);
    first[first.length - 1] = `${padded} / ${comment}`.slice(0, CARD);
  }
  return [...first, ...rest.flat()];
}
