import { dtypeInfo } from "../array/dtype.js";
import {
  type BinaryArray,
  columnMajorDims,
  isComplex,
  type Language,
  languageFrom,
  perAtomAxis,
  when,
  wordsOf,
} from "./language.js";
import { hex } from "./quote.js";

function quote(text: string): string {
  const escaped = text.replace(/[\\"$]/g, "\\$&");
  return `"${escaped.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (character) => `\\u${hex(character.charCodeAt(0), 4)}`)}"`;
}

function typeOf(file: BinaryArray): string {
  const { dtype, size } = wordsOf(file);
  const { kind } = dtypeInfo(dtype);
  const word = `${kind === "int" ? "Int" : kind === "uint" ? "UInt" : "Float"}${size * 8}`;
  return isComplex(file.dtype) ? `Complex{${word}}` : word;
}

function dialect(name: string, title: string, read: (type: string, dims: string) => string): Language {
  return languageFrom({
    name,
    title,
    load(variable, file) {
      const toHost = file.bigEndian ? "ntoh" : "ltoh";
      const convert = isComplex(file.dtype) ? `z -> complex(${toHost}(real(z)), ${toHost}(imag(z)))` : toHost;
      return [
        `${variable} = open(${quote(file.path)}) do io`,
        ...when(file.offset > 0, `    seek(io, ${file.offset})`),
        `    map(${convert}, ${read(typeOf(file), columnMajorDims(file).join(", "))})`,
        "end",
      ];
    },
    subarray: (values) => [
      "# k counts from 1",
      `getsubarray(k) = v[${perAtomAxis(values, ":, ")}(Int(ix[1, k]) + 1):Int(ix[2, k])]`,
    ],
  });
}

export const julia = dialect(
  "julia",
  "Julia 1.0 and later",
  (type, dims) => `read!(io, Array{${type}}(undef, ${dims}))`,
);
export const julia1: Language = { ...julia, name: "julia_ver1" };
export const julia0 = dialect("julia_ver0", "Julia before 1.0", (type, dims) => `read(io, ${type}, (${dims},))`);
