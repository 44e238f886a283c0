// Reports as YAML and as JSON. Both keep integers past 2^53 exact, and 1000.0 apart from 1000.
import { isWholeFloat, type MetadataContainer } from "../array/metadata.js";
import { printable } from "./text.js";

interface Entry {
  key: string;
  value: unknown;
  isFloat: boolean;
}

/** Words that YAML 1.1 or 1.2 reads as something other than text. */
const YAML_WORDS = /^(y|n|yes|no|on|off|true|false|null)$/i;
/** Other letters are quoted, because Unicode classes take a good part of the start-up of `info` to compile. */
const YAML_PLAIN = /^[A-Za-z_/]([\w/. ()-]*[\w/.)])?$/;
/** YAML allows a key of 1024 characters before its colon. */
const LONGEST_PLAIN_KEY = 1000;

const quoted = (text: string): string => printable(JSON.stringify(text));
const isContainer = (value: unknown): value is object => typeof value === "object" && value !== null;

function entriesOf(container: object): Entry[] {
  return Object.entries(container)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ({ key, value, isFloat: isWholeFloat(container as MetadataContainer, key) }));
}

/** YAML 1.1 needs a point in every float, even before an exponent. */
function finiteNumber(value: number, isFloat: boolean): string {
  const text = Object.is(value, -0) ? "-0" : `${value}`;
  return (Number.isInteger(value) && !isFloat) || text.includes(".") ? text : text.replace(/e|$/, ".0$&");
}

function yamlScalar(value: unknown, isFloat = false): string {
  if (typeof value === "string") return YAML_PLAIN.test(value) && !YAML_WORDS.test(value) ? value : quoted(value);
  if (typeof value !== "number") return `${value}`;
  if (Number.isFinite(value)) return finiteNumber(value, isFloat);
  return Number.isNaN(value) ? ".nan" : value > 0 ? ".inf" : "-.inf";
}

/** Undefined for what takes lines of its own. */
function yamlInline(value: unknown, isFloat = false): string | undefined {
  if (!isContainer(value)) return yamlScalar(value, isFloat);
  const entries = entriesOf(value);
  if (!Array.isArray(value)) return entries.length === 0 ? "{}" : undefined;
  if (value.some(isContainer)) return undefined;
  return `[${entries.map((entry) => yamlScalar(entry.value, entry.isFloat)).join(", ")}]`;
}

function yamlBlock(container: object, indent: string): string {
  const lines = entriesOf(container).map(({ key, value, isFloat }) => {
    const inline = yamlInline(value, isFloat);
    const nested = (): string => yamlBlock(value as object, `${indent}  `);
    if (Array.isArray(container)) return `${indent}- ${inline ?? nested().trimStart()}`;
    const name = yamlScalar(key);
    const label = name.length > LONGEST_PLAIN_KEY ? `? ${name}\n${indent}:` : `${name}:`;
    return `${indent}${label}${inline === undefined ? `\n${nested()}` : ` ${inline}`}`;
  });
  return lines.join("\n");
}

export function toYaml(report: object): string {
  return yamlInline(report) ?? yamlBlock(report, "");
}

/** JSON on one line. It has no NaN or infinities, so those become text, or with `allowNan` the words that Python reads. */
export function toJson(report: unknown, allowNan = false): string {
  function spell({ value, isFloat }: Omit<Entry, "key">): string {
    if (typeof value === "string") return quoted(value);
    if (typeof value === "number" && Number.isFinite(value)) return finiteNumber(value, isFloat);
    if (typeof value === "number" && !allowNan) return `"${value}"`;
    if (!isContainer(value)) return `${value}`;
    if (Array.isArray(value)) return `[${entriesOf(value).map(spell).join(",")}]`;
    const pairs = entriesOf(value).map((entry) => `${quoted(entry.key)}:${spell(entry)}`);
    return `{${pairs.join(",")}}`;
  }
  return spell({ value: report, isFloat: false });
}
