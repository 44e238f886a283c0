import { dtypeInfo } from "../../array/dtype.js";
import { byteLengthOf, elementCount, formatShape } from "../../array/shape.js";
import type { BinaryArray, ArrayFiles } from "../../readcode/language.js";
import { codeFor, languagesFor } from "../../readcode/languages.js";
import { type ArrayDescription, restoredHeader } from "./description.js";
import type { DarrLayout } from "./layout.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, METADATA_FILE, VALUES_FILE, VALUES_FOLDER } from "./names.js";

const LINE_WIDTH = 78;

/** The files of the darr array in `folder`, which is spelled as the read code should spell it. */
export function arrayFilesOf({ values, indices }: DarrLayout, folder: string): ArrayFiles {
  const binary = ({ dtype, shape, bigEndian, fortranOrder }: ArrayDescription, ...part: string[]): BinaryArray => {
    return { path: [folder, ...part, VALUES_FILE].join("/"), dtype, shape, offset: 0, bigEndian, fortranOrder };
  };
  if (!indices) return { folder, values: binary(values) };
  return { folder, values: binary(values, VALUES_FOLDER), indices: binary(indices, INDICES_FOLDER) };
}

const heading = (title: string, rule: string): string => `${title}\n${rule.repeat(title.length)}`;
const paragraph = (text: string): string => text.replace(new RegExp(`(.{1,${LINE_WIDTH}})(?: |$)`, "g"), "$1\n").trim();

function table(rows: [string, string | number][]): string {
  const width = Math.max(...rows.map(([name]) => name.length));
  return rows.map(([name, value]) => `  ${name.padEnd(width)}  ${value}`).join("\n");
}

function typeInWords({ dtype }: ArrayDescription): string {
  const { kind, wordSize } = dtypeInfo(dtype);
  const bits = `${wordSize * 8}-bit`;
  if (kind === "complex") return `${dtype}: two ${bits} IEEE 754 floats, real then imaginary`;
  if (kind === "float") return `${dtype}: ${bits} IEEE 754 float`;
  return `${dtype}: ${bits} ${kind === "int" ? "signed integer, two's complement" : "unsigned integer"}`;
}

function originNotes(description: ArrayDescription): string[] {
  const { dtype, shape, quantization } = restoredHeader(description);
  const notes = [];
  if (dtype !== description.dtype)
    notes.push(`The values were ${dtype}, which this format lacks. Widening them changed none.`);
  if (shape.length !== description.shape.length) notes.push("The array was a single value with no axes.");
  if (quantization)
    notes.push(`The integers stand for ${quantization.dtype} values: multiply each by ${quantization.step}.`);
  return notes.map(paragraph);
}

function aboutArray(description: ArrayDescription): string[] {
  const { shape, bigEndian, fortranOrder } = description;
  return [
    heading("A numeric array", "="),
    paragraph(
      `This folder holds one array in the darr format. Its values lie one after another in ${VALUES_FILE}, ` +
        `with no header, padding or compression. ${DESCRIPTION_FILE} gives programs the facts below.`,
    ),
    table([
      ["Type", typeInWords(description)],
      ["Shape", formatShape(shape)],
      [
        "Order",
        fortranOrder
          ? "column-major (F): the first axis varies fastest"
          : "row-major (C): the last axis varies fastest",
      ],
      [
        "Byte order",
        bigEndian ? "big-endian: most significant byte first" : "little-endian: least significant byte first",
      ],
      ["Values", elementCount(shape)],
      ["Bytes", byteLengthOf(description)],
    ]),
  ];
}

function aboutRagged(values: ArrayDescription, indices: ArrayDescription): string[] {
  return [
    heading("A ragged numeric array", "="),
    paragraph(
      "This folder holds a list of subarrays in the darr format. They differ only in the length of their first axis. " +
        `The array in ${VALUES_FOLDER}/ is all of them, joined along that axis. Row k of the array in ` +
        `${INDICES_FOLDER}/ says where subarray k lies in it: its first row, counted from 0, and the row after its ` +
        "last. Each of the two folders has a README.txt that explains its bytes.",
    ),
    table([
      ["Subarrays", indices.shape[0]],
      ["Shape of each", `[${["n", ...values.shape.slice(1)].join(", ")}], where n varies and can be 0`],
      ["Type", typeInWords(values)],
      ["Values in all", elementCount(values.shape)],
      ["Index type", indices.dtype],
    ]),
  ];
}

function howToRead(layout: DarrLayout): string[] {
  const array = arrayFilesOf(layout, ".");
  const result = layout.indices ? "defines getsubarray(k), which returns subarray k" : "leaves the array in a";
  const axes = layout.values.fortranOrder
    ? ""
    : " R, MATLAB, Julia, Scilab, IDL and Maple are column-major, so they see the axes in reverse order.";
  const byTitle = new Map(languagesFor(array).map((language) => [language.title, language]));
  return [
    heading("Reading it", "="),
    paragraph(`Run one of these with this folder as the working directory. Each ${result}.${axes}`),
    ...[...byTitle].map(([title, language]) => `${heading(title, "-")}\n${codeFor(language, array).trimEnd()}`),
  ];
}

/** The bytes of a README.txt. It depends on the descriptions alone, so a change of metadata leaves it true. */
export function encodeReadme(layout: DarrLayout): Uint8Array {
  const { values, indices } = layout;
  const blocks = [
    ...(indices ? aboutRagged(values, indices) : aboutArray(values)),
    ...originNotes(values),
    paragraph(`If there is a ${METADATA_FILE}, it holds notes on the data as JSON, where NaN and Infinity may occur.`),
    ...howToRead(layout),
  ];
  return new TextEncoder().encode(`${blocks.join("\n\n")}\n`);
}
