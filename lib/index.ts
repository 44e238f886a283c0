export { RawArrayError, type ErrorCode } from "./array/errors.js";
export { toNumbers } from "./array/numbers.js";
export { dequantize, type DequantizeOptions, quantize, type QuantizeOptions } from "./array/quantize.js";
export { convert, type ConvertOptions, type ConvertResult } from "./ops/convert.js";
export { read, type ReadOptions } from "./ops/read.js";
