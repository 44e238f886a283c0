import { dtypeInfo } from "../array/dtype.js";
import { type BinaryArray, columnMajorDims, isComplex, languageFrom, perAtomAxis, when, wordsOf } from "./language.js";
import { quoteLikeJson } from "./quote.js";

function readNumbers(variable: string, file: BinaryArray): string[] {
  const { dtype, count, size } = wordsOf(file);
  const { kind } = dtypeInfo(dtype);
  const endian = `endian = "${file.bigEndian ? "big" : "little"}"`;
  if (kind === "float") return [`${variable} <- readBin(con, "double", n = ${count}, size = ${size}, ${endian})`];
  if (size < 4 || dtype === "int32") {
    const signed = `signed = ${kind === "int" ? "TRUE" : "FALSE"}`;
    return [
      `${variable} <- readBin(con, "integer", n = ${count}, size = ${size}, ${signed}, ${endian})`,
      ...when(size === 4, `if (anyNA(${variable})) ${variable}[is.na(${variable})] <- -2^31  # R takes it for NA`),
    ];
  }
  const parts = size / 2;
  const powers = file.bigEndian ? `${parts - 1}:0` : `0:${parts - 1}`;
  return [
    `# R has no ${dtype}, so doubles are put together from 16-bit parts`,
    `${variable} <- readBin(con, "integer", n = ${count * parts}, size = 2, signed = FALSE, ${endian})`,
    `${variable} <- colSums(matrix(${variable}, nrow = ${parts}) * 65536^(${powers}))`,
  ];
}

export const r = languageFrom({
  name: "R",
  title: "R",
  lacks: ["int64", "uint64", "float16"],
  load(variable, file) {
    const dims = columnMajorDims(file);
    return [
      `con <- file(${quoteLikeJson(file.path)}, "rb", raw = TRUE)`,
      ...when(file.offset > 0, `invisible(readBin(con, "raw", n = ${file.offset}))`),
      ...readNumbers(variable, file),
      "close(con)",
      ...when(
        isComplex(file.dtype),
        `${variable} <- matrix(${variable}, nrow = 2)`,
        `${variable} <- complex(real = ${variable}[1, ], imaginary = ${variable}[2, ])`,
      ),
      ...when(dims.length > 1, `dim(${variable}) <- c(${dims.join(", ")})`),
    ];
  },
  subarray: (values) => [
    "# k counts from 1",
    `getsubarray <- function(k) v[${perAtomAxis(values, ", ")}ix[1, k] + seq_len(ix[2, k] - ix[1, k]), drop = FALSE]`,
  ],
});
