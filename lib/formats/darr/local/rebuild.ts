// Darr empties a description before it writes it again, so a kill can leave it empty. The facts stand elsewhere too.
import fs from "node:fs";
import { join } from "node:path";
import { type DType, itemSizeOf } from "../../../array/dtype.js";
import { RawArrayError } from "../../../array/errors.js";
import type { Metadata } from "../../../array/metadata.js";
import { numbersFromBytes } from "../../../array/values/numbers.js";
import { writeFileAtomically } from "../../../io/fs/durable/atomic.js";
import { readIfPresent } from "../../../io/fs/notes.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import {
  type ArrayDescription,
  encodeDescription,
  encodeRaggedDescription,
  ORIGIN_KEY,
  parseDescription,
} from "../description.js";
import { readEntries } from "./ledger.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, README_FILE, VALUES_FILE, VALUES_FOLDER } from "../names.js";
import { isBlank } from "../json.js";

const NUMPY_KINDS: Record<string, string> = { i: "int", u: "uint", f: "float", c: "complex" };
const INDEX_DTYPES = ["int64", "int32", "uint32", "int16", "uint16", "int8", "uint8"] as const;

const isBlankFile = (path: string): boolean => fs.existsSync(path) && isBlank(readIfPresent(path));

/** What our README says of the array that went into the folder. */
function originIn(text: string): Metadata {
  const dtype = /The values were (\w+), which/.exec(text)?.[1];
  const [, floats, step] = /stand for (\w+) values: multiply each by (\S+)\. /.exec(text) ?? [];
  const decimals = Math.round(-Math.log10(Number(step)));
  const quantization = {
    dtype: floats,
    step: Number(step),
    ...(Number(`1e${-decimals}`) === Number(step) && { decimals }),
  };
  return { ...(dtype && { dtype }), scalar: text.includes("single value with no axes"), ...(step && { quantization }) };
}

/** Darr's README gives the type exactly only in its code for NumPy, and ours has that code too. */
function fromReadme(folder: string): Metadata | undefined {
  const text = new TextDecoder().decode(readIfPresent(join(folder, README_FILE))).replace(/\s+/g, " ");
  const [, endian, kind, size] = /dtype=['"]([<>|])([iufc])(\d+)['"]/.exec(text) ?? [];
  const lengths = /(?:Array dimensions: \(|Array length: |Shape \[)([\d, ]*)/.exec(text)?.[1];
  if (!kind || lengths === undefined) return undefined;
  return {
    numtype: NUMPY_KINDS[kind] + 8 * Number(size),
    shape: lengths.match(/\d+/g)?.map(Number) ?? [],
    byteorder: endian === ">" ? "big" : "little",
    arrayorder: /Array order layout: F|Order column-major/.test(text) ? "F" : "C",
    [ORIGIN_KEY]: originIn(text),
  };
}

/** The widest type in which the file is at least `count` subarrays that follow on from each other. */
function indexDTypeOf(bytes: Uint8Array, count: number): DType | undefined {
  return INDEX_DTYPES.find((dtype) => {
    const described = 2 * count * itemSizeOf(dtype);
    if (described > bytes.length) return false;
    const bounds = numbersFromBytes(dtype, new Uint8Array(bytes.subarray(0, described)));
    return bounds.every((bound, at) => (at % 2 === 0 ? bound === (bounds[at - 1] ?? 0) : bound >= bounds[at - 1]));
  });
}

/** A ragged array's own description has no byte order, but Darr makes both parts in the machine's. */
function fromSummary(root: string, part: string, options: ReaderOptions): Metadata | undefined {
  const entriesOf = (folder: string): Metadata | undefined => {
    const path = join(root, folder, DESCRIPTION_FILE);
    return isBlankFile(path) ? undefined : readEntries(path, options);
  };
  const { numtype, atom, len, size } = entriesOf(".") ?? {};
  const sibling = entriesOf(part === VALUES_FOLDER ? INDICES_FOLDER : VALUES_FOLDER);
  if (sibling?.byteorder !== "little" || !Array.isArray(atom) || typeof len !== "number") return undefined;
  const order = { byteorder: "little", arrayorder: "C" };
  if (part === VALUES_FOLDER) {
    const rows = Number(size) / atom.reduce<number>((count, length) => count * Number(length), 1);
    return { ...order, numtype, shape: [rows, ...atom] };
  }
  const dtype = indexDTypeOf(fs.readFileSync(join(root, part, VALUES_FILE)), len);
  return dtype && { ...order, numtype: dtype, shape: [len, 2] };
}

const isRaggedFolder = (root: string): boolean => !fs.existsSync(join(root, VALUES_FILE));

/** What each empty description of values or indices should say, and where that stands. Throws if it stands nowhere. */
function recoverDescriptions(
  root: string,
  options: ReaderOptions,
): { part: string; description: ArrayDescription; origin: string }[] {
  const isRagged = isRaggedFolder(root);
  return (isRagged ? [VALUES_FOLDER, INDICES_FOLDER] : [""]).flatMap((part) => {
    const file = join(root, part, DESCRIPTION_FILE);
    if (!isBlankFile(file)) return [];
    const told = fromReadme(join(root, part));
    const entries = told ?? (isRagged ? fromSummary(root, part, options) : undefined);
    if (!entries) {
      const message = `is empty, and no ${README_FILE} gives the type and shape; write them into it, or restore it from a copy`;
      throw new RawArrayError("CORRUPT", message, { file });
    }
    const origin = told ? README_FILE : "the ragged array's description";
    return { part, description: parseDescription(entries, file, options), origin };
  });
}

/** Writes each empty description anew, and says so. The caller holds the lock, and mends the lengths afterwards. */
export async function rebuildDescriptions(root: string, options: ReaderOptions): Promise<string[]> {
  const actions: string[] = [];
  async function rewrite(part: string, bytes: Uint8Array, origin: string): Promise<void> {
    await writeFileAtomically(join(root, part, DESCRIPTION_FILE), (sink) => sink.append(bytes), { overwrite: true });
    actions.push(`Rebuilt the empty ${part && `${part}/`}${DESCRIPTION_FILE} from ${origin}.`);
  }
  for (const { part, description, origin } of recoverDescriptions(root, options)) {
    await rewrite(part, encodeDescription(description), origin);
  }
  if (isRaggedFolder(root) && isBlankFile(join(root, DESCRIPTION_FILE))) {
    const [values, indices] = [VALUES_FOLDER, INDICES_FOLDER].map((part): ArrayDescription => {
      const file = join(root, part, DESCRIPTION_FILE);
      return parseDescription(readEntries(file, options) ?? {}, file, options);
    });
    await rewrite("", encodeRaggedDescription(values, indices.shape[0]), "those of its two parts");
  }
  return actions;
}

export const hasBlankDescription = (root: string): boolean =>
  [".", VALUES_FOLDER, INDICES_FOLDER].some((part) => isBlankFile(join(root, part, DESCRIPTION_FILE)));

export function canRebuildDescriptions(root: string, options: ReaderOptions): boolean {
  try {
    recoverDescriptions(root, options);
    return hasBlankDescription(root);
  } catch {
    return false;
  }
}
