import { elementCount } from "../array/shape.js";
import { type BinaryArray, columnMajorDims, type Language, languageFrom, perAtomAxis, when } from "./language.js";

const TYPE_CODES: Record<string, number> = {
  bool: 1,
  int8: 1,
  int16: 2,
  int32: 3,
  int64: 14,
  uint8: 1,
  uint16: 12,
  uint32: 13,
  uint64: 15,
  float32: 4,
  float64: 5,
  complex64: 6,
  complex128: 9,
};

function load(variable: string, file: BinaryArray): string[] {
  if (elementCount(file.shape) === 0) return [`${variable} = !null`];
  const dims = `[${columnMajorDims(file).join(", ")}]`;
  const swap = `/swap_if_${file.bigEndian ? "little" : "big"}_endian`;
  return [
    `${variable} = make_array(dimension=${dims}, type=${TYPE_CODES[file.dtype]})`,
    `openr, lun, '${file.path}', /get_lun, ${swap}`,
    ...when(file.offset > 0, `point_lun, lun, ${file.offset}`),
    `readu, lun, ${variable}`,
    "free_lun, lun",
    ...when(file.dtype === "int8", `${variable} = fix(${variable}) - 256 * (${variable} gt 127) ; bytes have no sign`),
    `${variable} = reform(${variable}, ${dims}, /overwrite)`,
  ];
}

const SHARED = "common ragged_array, v, ix";

/** A function cannot be typed at the prompt, and has to come before the main program. */
function subarrayFunction(values: BinaryArray): string[] {
  return [
    "; Save this as a .pro file and start it with .run",
    "function getsubarray, k ; k counts from 0",
    `  ${SHARED}`,
    "  if ix[0, k] eq ix[1, k] then return, !null",
    `  return, v[${perAtomAxis(values, "*, ")}ix[0, k]:ix[1, k] - 1]`,
    "end",
    SHARED,
  ];
}

export const idl: Language = languageFrom({
  name: "idl",
  title: "IDL or GDL",
  comment: (text) => `; ${text}`,
  lacks: ["float16"],
  maxDimensions: 8,
  // A file name is expanded as a shell would, and GDL has no way to turn that off.
  unreachable: /[\p{Cc}$`'"\\*?[\]{}()<>|&;]/u,
  preamble: ({ values, indices }) => (indices ? subarrayFunction(values) : []),
  load,
  subarray: () => ["end"],
});
