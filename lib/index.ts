export { RawArrayError, type ErrorCode } from "./array/errors.js";
export { toNumbers } from "./array/numbers.js";
export { dequantize, type DequantizeOptions, quantize, type QuantizeOptions } from "./array/quantize.js";
export { convert, type ConvertOptions, type ConvertResult } from "./ops/convert.js";
export { diff, type DiffOptions, type DiffResult } from "./ops/diff.js";
export { type ArrayInfo, info } from "./ops/info.js";
export type { Input, InputOptions } from "./ops/open-input.js";
export { pack, type PackOptions, type PackResult } from "./ops/pack.js";
export type { Progress } from "./ops/progress.js";
export { reshape, type ReshapeOptions } from "./ops/reshape.js";
export { preview, type PreviewOptions } from "./ops/preview-file.js";
export { verify, type VerifyOptions, type VerifyResult } from "./ops/verify.js";
export { read, type ReadOptions } from "./ops/read.js";
export {
  decodeVarint,
  decodeVarints,
  type DecodeVarintsOptions,
  encodeVarint,
  encodeVarints,
  type VarintDType,
  type VarintOptions,
} from "./codecs/varint.js";
export type { Codec } from "./formats/ra/codec-names.js";
export { decodeRa, type DecodeRaOptions, encodeRa, type EncodeRaOptions } from "./formats/ra/memory.js";
export { readCode, readCodeLanguages, type ReadCodeOptions } from "./ops/readcode.js";
export { type CodecResult, compareCodecs, type CompareOptions, type Comparison } from "./ops/compare.js";
