import { columnMajorDims, isComplex, languageFrom, perAtomAxis, when, wordsOf } from "./language.js";
import { quoteInPieces } from "./quote.js";

const PRECISIONS: Record<string, string | undefined> = { float16: "uint16", float32: "single", float64: "double" };

function quote(text: string): string {
  const pieces = quoteInPieces(
    text,
    (plain) => `'${plain.replaceAll("'", "''")}'`,
    (code) => `char(${code})`,
  );
  return pieces.length === 1 ? pieces[0] : `[${pieces.join(", ")}]`;
}

function fromHalf(variable: string): string[] {
  return [
    "% float16 needs a toolbox, so its bits are turned into single",
    `bits = double(${variable});`,
    "exponent = mod(floor(bits / 1024), 32);",
    "fraction = mod(bits, 1024);",
    `${variable} = (fraction + 1024 * (exponent > 0)) .* 2 .^ (max(exponent, 1) - 25);`,
    `${variable}(exponent == 31) = Inf;`,
    `${variable}(exponent == 31 & fraction > 0) = NaN;`,
    `${variable} = single(${variable} .* (1 - 2 * (bits >= 32768)));`,
  ];
}

export const matlab = languageFrom({
  name: "matlab",
  title: "MATLAB or Octave",
  comment: (text) => `% ${text}`,
  load(variable, file) {
    const { dtype, count } = wordsOf(file);
    const dims = columnMajorDims(file);
    const shaped = (flat: string): string =>
      `reshape(${flat}, [${(dims.length > 1 ? dims : [...dims, 1]).join(", ")}])`;
    const complex = `complex(${shaped(`${variable}(1:2:end)`)}, ${shaped(`${variable}(2:2:end)`)})`;
    return [
      `fid = fopen(${quote(file.path)}, 'r', '${file.bigEndian ? "ieee-be" : "ieee-le"}');`,
      ...when(file.offset > 0, `fseek(fid, ${file.offset}, 'bof');`),
      `${variable} = fread(fid, ${count}, '*${PRECISIONS[dtype] ?? dtype}');`,
      "fclose(fid);",
      ...when(dtype === "float16", ...fromHalf(variable)),
      `${variable} = ${isComplex(file.dtype) ? complex : shaped(variable)};`,
    ];
  },
  subarray: (values) => [
    "% k counts from 1",
    `getsubarray = @(k) v(${perAtomAxis(values, ":, ")}double(ix(1, k)) + 1:double(ix(2, k)));`,
  ],
});
