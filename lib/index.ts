/// <reference lib="esnext.disposable" preserve="true" />
export { RawArrayError, type ErrorCode } from "./array/errors.js";
export type { DType, RecordField } from "./array/dtype.js";
export type { Limits } from "./array/limits.js";
export type { Metadata, MetadataValue } from "./array/metadata.js";
export type { NdArray, Quantization } from "./array/ndarray.js";
export { toNumbers } from "./array/numbers.js";
export { dequantize, type DequantizeOptions, quantize, type QuantizeOptions } from "./array/quantize.js";
export type { Box } from "./array/box.js";
export type { OutputFormat } from "./formats/all.js";
export { convert, type ConvertOptions, type ConvertResult } from "./ops/convert.js";
export { diff, type DiffOptions, type DiffResult } from "./ops/diff/diff.js";
export { type ArrayInfo, info } from "./ops/info.js";
export type { Input, InputOptions } from "./ops/input/open-input.js";
export { pack, type PackOptions, type PackResult } from "./ops/pack/pack.js";
export type { Progress } from "./stream/progress.js";
export { reshape, type ReshapeOptions } from "./ops/reshape.js";
export { repair, type RepairOptions, type RepairResult } from "./ops/repair.js";
export { preview, type PreviewOptions } from "./report/preview/preview.js";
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
export type { Codec } from "./codecs/names.js";
export { decodeRa, type DecodeRaOptions } from "./formats/ra/decode.js";
export { encodeRa, type EncodeRaOptions } from "./formats/ra/encode.js";
export { readCode, readCodeLanguages, type ReadCodeOptions } from "./ops/readcode.js";
export { type CodecResult, compareCodecs, type CompareOptions, type Comparison } from "./ops/compare/compare.js";
export type { Complex, Scalar } from "./array/elements.js";
export { type Nested, toNested, type Values } from "./array/nested.js";
export type { RecordLayout } from "./array/records.js";
export { type Index, type Selection, slice, type Slice } from "./array/selection.js";
export type { ChunkOptions, IterationOptions } from "./handles/chunks.js";
export { create, type CreateOptions, createTemporary, type TemporaryOptions } from "./handles/create.js";
export type { MetadataMap } from "./handles/metadata-map.js";
export { open, type OpenOptions } from "./handles/open.js";
export type { Mode, UserFiles } from "./handles/options.js";
export type { RaggedArray } from "./handles/ragged-array.js";
export { save, type SaveOptions } from "./handles/save/save.js";
export type { StoredArray } from "./handles/stored-array.js";
