import { dtypeInfo } from "../array/dtype.js";
import { elementCount, type Shape } from "../array/shape.js";
import { type BinaryArray, type Language, languageFrom } from "./language.js";
import { quoteLikeJson } from "./quote.js";

function typeOf({ dtype, bigEndian }: BinaryArray): string {
  const { kind, itemSize } = dtypeInfo(dtype);
  return `"${bigEndian ? ">" : "<"}${kind[0]}${itemSize}"`;
}

const tupleOf = (shape: Shape): string => `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
const orderOf = ({ fortranOrder }: BinaryArray): string => `order="${fortranOrder ? "F" : "C"}"`;
const offsetOf = ({ offset }: BinaryArray): string => (offset > 0 ? `, offset=${offset}` : "");

function loadWhole(variable: string, file: BinaryArray): string[] {
  const count = elementCount(file.shape);
  return [
    `${variable} = np.fromfile(${quoteLikeJson(file.path)}, dtype=${typeOf(file)}, count=${count}${offsetOf(file)})`,
    `${variable} = ${variable}.reshape(${tupleOf(file.shape)}, ${orderOf(file)})`,
  ];
}

function loadMapped(variable: string, file: BinaryArray): string[] {
  // An empty file cannot be mapped.
  if (elementCount(file.shape) === 0) return loadWhole(variable, file);
  const layout = `shape=${tupleOf(file.shape)}, ${orderOf(file)}${offsetOf(file)}`;
  return [`${variable} = np.memmap(${quoteLikeJson(file.path)}, dtype=${typeOf(file)}, mode="r", ${layout})`];
}

function withNumpy(name: string, title: string, load: typeof loadWhole): Language {
  const preamble = (): string[] => ["import numpy as np"];
  const subarray = (): string[] => ["def getsubarray(k):  # k counts from 0", "    return v[ix[k, 0]:ix[k, 1]]"];
  return { ...languageFrom({ name, title, preamble, load, subarray }), supports: () => true };
}

export const numpy = withNumpy("numpy", "Python with NumPy", loadWhole);
export const numpyMemmap = withNumpy("numpymemmap", "Python with NumPy, without loading it all", loadMapped);
