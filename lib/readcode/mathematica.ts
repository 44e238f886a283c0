import { dtypeInfo } from "../array/dtype.js";
import { elementCount } from "../array/shape.js";
import { type BinaryArray, columnMajorDims, languageFrom, when } from "./language.js";
import { hex } from "./quote.js";

const KINDS: Record<string, string> = {
  bool: "UnsignedInteger",
  uint: "UnsignedInteger",
  int: "Integer",
  float: "Real",
  complex: "Complex",
};

function quote(text: string): string {
  const escape = (character: string): string => {
    const code = character.codePointAt(0) ?? 0;
    return code > 0xffff ? `\\|${hex(code, 6)}` : `\\:${hex(code, 4)}`;
  };
  return `"${text.replace(/[\\"]/g, "\\$&").replace(/[^ -~]/gu, escape)}"`;
}

function load(variable: string, file: BinaryArray): string[] {
  const { kind, itemSize } = dtypeInfo(file.dtype);
  const count = elementCount(file.shape);
  const dims = columnMajorDims(file).toReversed();
  const byteOrdering = `ByteOrdering -> ${file.bigEndian ? 1 : -1}`;
  return [
    `stream = OpenRead[${quote(file.path)}, BinaryFormat -> True];`,
    ...when(file.offset > 0, `SetStreamPosition[stream, ${file.offset}];`),
    `${variable} = BinaryReadList[stream, "${KINDS[kind]}${itemSize * 8}", ${count}, ${byteOrdering}];`,
    "Close[stream];",
    ...when(dims.length > 1 && count > 0, `${variable} = ArrayReshape[${variable}, {${dims.join(", ")}}];`),
    ...when(
      dims.length > 1 && count > 0 && file.fortranOrder,
      `${variable} = Transpose[${variable}, Reverse[Range[${dims.length}]]];`,
    ),
  ];
}

export const mathematica = languageFrom({
  name: "mathematica",
  title: "Mathematica",
  comment: (text) => `(* ${text} *)`,
  lacks: ["float16"],
  load,
  subarray: () => ["(* k counts from 1 *)", "getsubarray[k_Integer] := Take[v, {ix[[k, 1]] + 1, ix[[k, 2]]}];"],
});
