import { elementCount, formatShape } from "../array/shape.js";
import { isComplex, type Language, languageFrom, when, wordsOf } from "./language.js";
import { quoteLikeJson } from "./quote.js";

const STRUCT_CODES: Record<string, string> = {
  int8: "b",
  int16: "h",
  int32: "i",
  int64: "q",
  uint8: "B",
  uint16: "H",
  uint32: "I",
  uint64: "Q",
  float16: "e",
  float32: "f",
  float64: "d",
};

export const python = languageFrom({
  name: "python",
  title: "Python with its standard library only",
  preamble: () => ["import array", "import struct"],
  load(variable, file) {
    const words = wordsOf(file);
    const code = STRUCT_CODES[words.dtype];
    const unpacked = `struct.unpack("${file.bigEndian ? ">" : "<"}${words.count}${code}", f.read(${words.count * words.size}))`;
    const fastest = file.fortranOrder ? "first" : "last";
    return [
      ...when(
        file.shape.length > 1,
        `# ${variable} is flat: shape ${formatShape(file.shape)}, ${fastest} axis fastest`,
      ),
      `with open(${quoteLikeJson(file.path)}, "rb") as f:`,
      ...when(file.offset > 0, `    f.seek(${file.offset})`),
      `    ${variable} = array.array("${code === "e" ? "f" : code}", ${unpacked})`,
      ...when(
        isComplex(file.dtype),
        `real, imag = ${variable}[0::2], ${variable}[1::2]`,
        `${variable} = list(map(complex, real, imag))`,
      ),
    ];
  },
  subarray({ shape }) {
    const scale = shape.length > 1 ? ` * ${elementCount(shape.slice(1))}` : "";
    return ["def getsubarray(k):  # k counts from 0", `    return v[ix[2 * k]${scale}:ix[2 * k + 1]${scale}]`];
  },
});

export const darr: Language = {
  name: "darr",
  title: "Python with Darr",
  comment: (text) => `# ${text}`,
  supports: ({ folder }) => folder !== undefined,
  lines({ folder = ".", indices }) {
    const path = quoteLikeJson(folder);
    if (!indices) return ["import darr", `a = darr.Array(${path})`];
    return [
      "import darr",
      `a = darr.RaggedArray(${path})`,
      "def getsubarray(k):  # k counts from 0",
      "    return a[k]",
    ];
  },
};
