import { invalid, RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import { isPlainObject, isWholeFloat, type Metadata, type MetadataValue } from "../../array/metadata.js";
import { type Folder, readBytes } from "../../io/source.js";
import { JsonParser, MAX_INTEGER_DIGITS } from "./json-parser.js";
import { decodeText } from "./text.js";
import { DESCRIPTION_FILE } from "./names.js";

const INDENT = "    ";

/** Python's JSON, in any Unicode encoding. */
export function parseJson(bytes: Uint8Array, options?: LimitOptions, file?: string): MetadataValue {
  checkLimit("maxMetadataBytes", bytes.length, "the size in bytes", options, file);
  return new JsonParser(decodeText(bytes, file), options, file).document();
}

export const isJsonObject = (value: MetadataValue | undefined): value is Metadata => isPlainObject(value);

export function parseJsonObject(bytes: Uint8Array, options: LimitOptions | undefined, file: string): Metadata {
  const value = parseJson(bytes, options, file);
  if (isJsonObject(value)) return value;
  throw new RawArrayError("CORRUPT", "must hold a JSON object, { ... }; mend it in a text editor", { file });
}

/** A power cut can leave zeros in place of the text. */
export const isBlank = (bytes: Uint8Array | undefined): boolean => bytes?.every((byte) => byte <= 0x20) ?? false;

/** The object in one of a folder's JSON files, or undefined where there is no such file. */
export async function readJsonObject(
  folder: Folder,
  path: string,
  options?: LimitOptions,
): Promise<Metadata | undefined> {
  const source = await folder.open(path);
  if (!source) return undefined;
  try {
    checkLimit("maxMetadataBytes", source.size, "the size in bytes", options, source.name);
    const bytes = await readBytes(source, 0, source.size);
    if (path.endsWith(DESCRIPTION_FILE) && isBlank(bytes)) {
      const message = 'is empty, as a killed Darr can leave it; "rawarray repair" on the folder rebuilds it';
      throw new RawArrayError("CORRUPT", message, { file: source.name });
    }
    return parseJsonObject(bytes, options, source.name);
  } finally {
    await source.close();
  }
}

/** Only ASCII, because Darr reads these files in the system's code page. */
function formatString(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[^ -~]/g, escape);
}

function formatNumber(number: number, asFloat: boolean): string {
  const spelling = Object.is(number, -0) ? "-0" : String(number);
  return asFloat && !spelling.includes("e") ? `${spelling}.0` : spelling;
}

function formatInteger(integer: bigint): string {
  const spelling = String(integer);
  if (spelling.replace("-", "").length <= MAX_INTEGER_DIGITS) return spelling;
  const message = `Python cannot read an integer of over ${MAX_INTEGER_DIGITS} digits; store it as text`;
  throw invalid(message);
}

function formatValue(value: MetadataValue, asFloat: boolean, indent: string): string {
  if (typeof value === "string") return formatString(value);
  if (typeof value === "number") return formatNumber(value, asFloat);
  if (typeof value === "bigint") return formatInteger(value);
  if (value === null || typeof value === "boolean") return String(value);
  const isList = Array.isArray(value);
  const inner = indent + INDENT;
  const lines = Object.entries(value).map(
    ([key, item]) =>
      `\n${inner}${isList ? "" : `${formatString(key)}: `}${formatValue(item, isWholeFloat(value, key), inner)}`,
  );
  const body = lines.length > 0 ? `${lines.join(",")}\n${indent}` : "";
  return isList ? `[${body}]` : `{${body}}`;
}

/** The bytes of a JSON file that Python reads back with the same types. It refuses what `parseJson` would. */
export function encodeJson(value: MetadataValue, options?: LimitOptions, file?: string): Uint8Array {
  const text = `${formatValue(value, isWholeFloat([value], 0), "")}\n`;
  checkLimit("maxMetadataBytes", text.length, "the size of the JSON in bytes", options, file);
  return new TextEncoder().encode(text);
}
