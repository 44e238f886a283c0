import { columnMajorDims, isComplex, languageFrom, perAtomAxis, when, wordsOf } from "./language.js";
import { quoteInPieces } from "./quote.js";

const TYPE_CODES: Record<string, string> = {
  int8: "c",
  int16: "s",
  int32: "i",
  int64: "l",
  uint8: "uc",
  uint16: "us",
  uint32: "ui",
  uint64: "ul",
  float32: "f",
  float64: "d",
};

function quote(text: string): string {
  return quoteInPieces(
    text,
    (plain) => `"${plain.replace(/["']/g, "$&$&")}"`,
    (code) => `ascii(${code})`,
  ).join(" + ");
}

export const scilab = languageFrom({
  name: "scilab",
  title: "Scilab",
  comment: (text) => `// ${text}`,
  lacks: ["float16"],
  unreachable: /\\/,
  load(variable, file) {
    const { dtype, count } = wordsOf(file);
    // Scilab has one empty array, with no shape.
    if (count === 0) return [`${variable} = [];`];
    const dims = columnMajorDims(file);
    const read = dtype.startsWith("float") ? "mget" : "mgeti";
    return [
      `fd = mopen(${quote(file.path)}, "rb");`,
      ...when(file.offset > 0, `mseek(${file.offset}, fd);`),
      `${variable} = ${read}(${count}, "${TYPE_CODES[dtype]}${file.bigEndian ? "b" : "l"}", fd);`,
      "mclose(fd);",
      ...when(isComplex(file.dtype), `${variable} = complex(${variable}(1:2:$), ${variable}(2:2:$));`),
      `${variable} = matrix(${variable}, [${(dims.length > 1 ? dims : [...dims, 1]).join(", ")}]);`,
    ];
  },
  subarray: (values) => [
    "// k counts from 1",
    "function s = getsubarray(k)",
    `    s = v(${perAtomAxis(values, ":, ")}double(ix(1, k)) + 1:double(ix(2, k)));`,
    "endfunction",
  ],
});
