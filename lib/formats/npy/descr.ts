// NumPy's description of a dtype, to and from ours.
import type { Swap } from "../../array/records.js";
import {
  type DType,
  dtypeInfo,
  type DTypeKind,
  findDType,
  itemSizeOf,
  recordDType,
  type RecordField,
} from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import { checkedShape, elementCount } from "../../array/shape.js";
import { formatString, formatTuple, type Literal } from "./literal.js";

export interface ElementType {
  dtype: DType;
  fields?: RecordField[];
  /** Big-endian words within one element. */
  swaps: Swap[];
  /** The same description in little-endian order, as NumPy would write it. */
  text: string;
}

const KINDS: Record<string, DTypeKind | undefined> = {
  b: "bool",
  i: "int",
  u: "uint",
  f: "float",
  c: "complex",
  V: "record",
};
const TEXT_WAY_OUT = 'text; save its bytes instead: numpy.save(path, a.view("uint8"))';
const REFUSED: Record<string, string | undefined> = {
  O: "pickled Python objects, which could run code when loaded; save a numeric array instead",
  M: 'dates (datetime64); save them as integers instead: numpy.save(path, a.view("int64"))',
  m: 'durations (timedelta64); save them as integers instead: numpy.save(path, a.view("int64"))',
  S: TEXT_WAY_OUT,
  U: TEXT_WAY_OUT,
};
const MAX_FIELDS = 2 ** 16;

function malformed(): RawArrayError {
  return new RawArrayError("CORRUPT", "the NPY header is damaged: its descr is not a NumPy dtype");
}

function parseTypeString(descr: string, isField: boolean): ElementType {
  const [, order, letter, digits] = /^([<>|=]?)([A-Za-z])(\d{0,9})(?:\[\w+\])?$/.exec(descr) ?? [];
  // Text in a record is carried along as bytes.
  const isText = isField && (letter === "S" || letter === "U");
  if (REFUSED[letter] && !isText) throw new RawArrayError("UNSUPPORTED", `holds ${REFUSED[letter]}`);
  const kind = isText ? "record" : KINDS[letter];
  const length = Number(digits) * (letter === "U" ? 4 : 1);
  const dtype = kind && findDType(kind, length);
  if (!dtype)
    throw new RawArrayError("UNSUPPORTED", `has the NumPy dtype ${formatString(descr)}; save it as a numeric one`);
  const wordSize = letter === "U" ? 4 : dtypeInfo(dtype).wordSize;
  const swaps = order === ">" && wordSize > 1 ? [{ offset: 0, length, wordSize }] : [];
  return { dtype, swaps, text: `'${wordSize > 1 ? "<" : "|"}${letter}${digits}'` };
}

function parseField(entry: Literal): { name: string; type: ElementType; shape: number[]; text: string } {
  if (!Array.isArray(entry) || entry.length < 2 || entry.length > 3) throw malformed();
  const labels = [entry[0]].flat(); // a name, or a title and a name
  if (![1, 2].includes(labels.length) || !labels.every((label) => typeof label === "string")) throw malformed();
  const type = parseDescr(entry[1], true);
  const shape = checkedShape(entry.length === 3 ? [entry[2]].flat() : [], type.dtype);
  const label = labels.length === 1 ? formatString(labels[0]) : formatTuple(labels.map(formatString));
  const text = formatTuple([label, type.text, ...(shape.length > 0 ? [formatTuple(shape)] : [])]);
  return { name: labels[labels.length - 1], type, shape, text };
}

/** Our fields are flat, so nested ones get names such as "at.x", and "path[2].x" in a list of records. */
function parseRecord(entries: Literal[]): ElementType {
  const parts = entries.map(parseField);
  const fields: RecordField[] = [];
  const swaps: Swap[] = [];
  let offset = 0;
  for (const { name, type, shape } of parts) {
    const count = elementCount(shape);
    const itemSize = itemSizeOf(type.dtype);
    if (type.fields) {
      if (fields.length + count * Math.max(1, type.fields.length) > MAX_FIELDS) {
        const message = `its records have over ${MAX_FIELDS} nested fields; save them as plain arrays`;
        throw new RawArrayError("UNSUPPORTED", message);
      }
      for (let item = 0; item < count; item++) {
        const prefix = shape.length > 0 ? `${name}[${item}]` : name;
        const start = offset + item * itemSize;
        for (const field of type.fields)
          fields.push({ ...field, name: `${prefix}.${field.name}`, offset: start + field.offset });
        for (const swap of type.swaps) swaps.push({ ...swap, offset: start + swap.offset });
      }
    } else if (name !== "") {
      fields.push({ name, dtype: type.dtype, offset, ...(shape.length > 0 && { shape }) });
      for (const { wordSize } of type.swaps) swaps.push({ offset, length: count * itemSize, wordSize });
    }
    offset += count * itemSize;
  }
  if (offset === 0 || offset >= 2 ** 31) throw malformed();
  return { dtype: recordDType(offset), fields, swaps, text: `[${parts.map((part) => part.text).join(", ")}]` };
}

export function parseDescr(descr: Literal | undefined, isField = false): ElementType {
  if (typeof descr === "string") return parseTypeString(descr, isField);
  if (Array.isArray(descr)) return parseRecord(descr);
  throw malformed();
}

function formatTypeString(dtype: DType): string | undefined {
  if (["bfloat16", "complex32", "int24", "uint24", "int128", "uint128"].includes(dtype)) return undefined;
  const { kind, itemSize, wordSize } = dtypeInfo(dtype);
  return `'${wordSize > 1 ? "<" : "|"}${Object.keys(KINDS).find((letter) => KINDS[letter] === kind)}${itemSize}'`;
}

/** Undefined where NumPy has no such type, or where fields overlap, which NPY cannot say. */
export function formatDescr(dtype: DType, fields?: readonly RecordField[]): string | undefined {
  if (!fields?.length) return formatTypeString(dtype);
  const entries: string[] = [];
  let end = 0;
  const padTo = (offset: number): unknown => offset > end && entries.push(`('', '|V${offset - end}')`);
  for (const { name, dtype: fieldType, offset, shape = [] } of fields.toSorted((a, b) => a.offset - b.offset)) {
    const type = formatTypeString(fieldType);
    if (!type || offset < end) return undefined;
    padTo(offset);
    entries.push(formatTuple([formatString(name), type, ...(shape.length > 0 ? [formatTuple(shape)] : [])]));
    end = offset + elementCount(shape) * itemSizeOf(fieldType);
  }
  padTo(itemSizeOf(dtype));
  return end <= itemSizeOf(dtype) ? `[${entries.join(", ")}]` : undefined;
}
