import { dtypeInfo } from "../array/dtype.js";
import { elementCount, formatShape } from "../array/shape.js";
import { isComplex, languageFrom, when, wordsOf } from "./language.js";
import { quoteLikeJson } from "./quote.js";

const READ_BYTES = [
  'const fs = process.getBuiltinModule("node:fs");',
  "function readBytes(path, start, length) {",
  "  return Buffer.from(new Uint8Array(fs.readFileSync(path).subarray(start, start + length)).buffer);",
  "}",
];

const FROM_HALF = [
  "function fromHalf(bits) {",
  "  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];",
  "  if (exponent === 31) return fraction ? NaN : sign * Infinity;",
  "  return sign * (exponent ? fraction + 1024 : fraction * 2) * 2 ** (exponent - 25);",
  "}",
];

export const node = languageFrom({
  name: "node",
  title: "Node.js with no packages",
  comment: (text) => `// ${text}`,
  preamble: ({ values }) => [...READ_BYTES, ...when(values.dtype === "float16", ...FROM_HALF)],
  load(variable, file) {
    const { count, size } = wordsOf(file);
    const swap = file.bigEndian && size > 1 ? `.swap${size * 8}()` : "";
    const bytes = `readBytes(${quoteLikeJson(file.path)}, ${file.offset}, ${count * size})${swap}`;
    const words = `new ${(dtypeInfo(file.dtype).container as unknown as { name: string }).name}(${bytes}.buffer)`;
    const fastest = file.fortranOrder ? "first" : "last";
    return [
      ...when(
        file.shape.length > 1,
        `// ${variable} is flat: shape ${formatShape(file.shape)}, ${fastest} axis fastest`,
      ),
      ...when(isComplex(file.dtype), "// Real and imaginary parts alternate."),
      `const ${variable} = ${file.dtype === "float16" ? `Float32Array.from(${words}, fromHalf)` : words};`,
    ];
  },
  subarray({ dtype, shape }) {
    const wordsPerRow = elementCount(shape.slice(1)) * (isComplex(dtype) ? 2 : 1);
    const scale = wordsPerRow === 1 ? "" : ` * ${wordsPerRow}`;
    return [
      "// k counts from 0",
      `const getsubarray = (k) => v.subarray(Number(ix[2 * k])${scale}, Number(ix[2 * k + 1])${scale});`,
    ];
  },
});
