export { RawArrayError, type ErrorCode } from "./array/errors.js";
export { toNumbers } from "./array/numbers.js";
export { dequantize, type DequantizeOptions, quantize, type QuantizeOptions } from "./array/quantize.js";
