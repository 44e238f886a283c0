import { dtypeInfo } from "../array/dtype.js";
import { columnMajorDims, languageFrom, perAtomAxis, when, wordsOf } from "./language.js";
import { quoteInPieces } from "./quote.js";

function quote(text: string): string {
  const pieces = quoteInPieces(
    text,
    (plain) => `"${plain.replace(/[\\"]/g, "\\$&")}"`,
    (code) => `convert([${code}], bytes)`,
  );
  return pieces.length === 1 ? pieces[0] : `cat(${pieces.join(", ")})`;
}

export const maple = languageFrom({
  name: "maple",
  title: "Maple",
  lacks: ["uint8", "uint16", "uint32", "uint64", "float16", "complex64", "complex128"],
  load(variable, file) {
    const { dtype, count, size } = wordsOf(file);
    if (count === 0) return [`${variable} := Array([]):`];
    const { kind } = dtypeInfo(dtype);
    const type = `${kind === "float" ? "float" : "integer"}[${size}]`;
    const byteOrder = `byteorder = ${file.bigEndian ? "big" : "little"}`;
    return [
      `fd := fopen(${quote(file.path)}, READ, BINARY):`,
      ...when(file.offset > 0, `filepos(fd, ${file.offset}):`),
      `${variable} := FileTools:-Binary:-Read(fd, ${type}, ${count}, ${byteOrder}, output = Array):`,
      "fclose(fd):",
      ...when(kind === "uint", `${variable} := Array(map(modp, convert(${variable}, list), 2^${size * 8})):`),
      `${variable} := ArrayTools:-Reshape(${variable}, [${columnMajorDims(file).join(", ")}]):`,
    ];
  },
  subarray: (values) => [
    "# k counts from 1",
    `getsubarray := k -> \`if\`(ix[1, k] = ix[2, k], Array([]), v(${perAtomAxis(values, ".., ")}ix[1, k] + 1 .. ix[2, k])):`,
  ],
});
