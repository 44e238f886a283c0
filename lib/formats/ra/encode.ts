import { withoutNoiseBounds } from "../../array/noise/record.js";
import { roundToNoise } from "../../array/noise/rounding.js";
import { checkOptions, emitWarning, warnOfSlips } from "../../array/options.js";
import { concatBytes } from "../../array/bytes.js";
import { copyMetadata, mergeMetadata, type Metadata } from "../../array/metadata.js";
import { fromNdArray, type NdArray } from "../../array/ndarray.js";
import { checkRounding, type NoiseOptions, type Precision, quantizationFor } from "../../array/values/precision.js";
import { quantizeBlock } from "../../array/values/quantize.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import { encodeChunk } from "../../codecs/chunk.js";
import { frameLength, writeFrame } from "../../codecs/frame.js";
import type { PackedCodec } from "../../codecs/tiling.js";
import { classicEncoder, finishedHeader, isPlain, nonFiniteGuard } from "./classic/encoder.js";
import { isPackedCodec } from "../../codecs/names.js";
import { dataOffsetOf, encodeHeader } from "./header.js";
import { NewFile } from "./packed/new-file.js";
import { Tiler } from "./tiles/tiler.js";
import { type Plan, planFile, type RaFormatOptions } from "./plan.js";
import { encodeTrailer } from "./trailer/trailer.js";

export interface EncodeRaOptions extends RaFormatOptions, Precision, NoiseOptions {
  /** Added to the array's own metadata. */
  metadata?: Metadata;
}

const builderFor = (values: Uint8Array): ByteBuilder => new ByteBuilder(2 * values.length + 4096);

function tailOf({ trailerBody, foreignBytes }: Plan, dataLength: number): Uint8Array[] {
  return [...(trailerBody ? encodeTrailer(trailerBody, dataLength) : []), ...(foreignBytes ? [foreignBytes] : [])];
}

function encodeClassic(values: Uint8Array, plan: Plan): Uint8Array {
  nonFiniteGuard(plan)(values);
  if (isPlain(plan)) return concatBytes([encodeHeader(plan.header), values, ...tailOf(plan, values.length)]);
  const output = builderFor(values);
  const dataOffset = output.extend(dataOffsetOf(plan.header)).length;
  classicEncoder(plan, output.append)(values);
  const dataLength = output.length - dataOffset;
  output.view().set(encodeHeader(finishedHeader(plan, dataLength)));
  tailOf(plan, dataLength).forEach(output.append);
  return output.finish();
}

function encodePacked(values: Uint8Array, plan: Plan, codec: PackedCodec): Uint8Array {
  const file = new NewFile(plan, codec);
  const output = builderFor(values);
  for (const record of file.opening()) output.append(record);
  for (const tile of new Tiler(plan.header, file.tileShape, 0).push(values)) {
    const place = file.packer.placeOf(tile);
    const chunk = encodeChunk(tile.bytes, place.tile, codec);
    file.packer.noteChunk(writeFrame(output.extend(frameLength(chunk, place)), chunk, place).length);
  }
  const { records, front } = file.closing();
  records.forEach(output.append);
  if (file.isHeld) output.view().set(front);
  return output.finish();
}

/**
 * The bytes of an RA file. Nothing is lost unless `decimals`, `step` or `noise` is given.
 * @example const bytes = encodeRa({ dtype: "uint8", shape: [3], data: Uint8Array.of(1, 2, 3) }, { codec: "fast" });
 */
export function encodeRa(array: NdArray, options: EncodeRaOptions = {}): Uint8Array<ArrayBuffer> {
  warnOfSlips("encodeRa", options);
  checkOptions(options, 'encodeRa(array, { codec: "max" })');
  checkRounding(options);
  const { noise, camera, onWarning = emitWarning } = options;
  let { header, bytes } = fromNdArray(array, options);
  if (options.metadata !== undefined) {
    header = { ...header, metadata: mergeMetadata(header.metadata, copyMetadata(options.metadata, options)) };
  }
  if (options.decimals !== undefined || options.step !== undefined) {
    const quantization = quantizationFor(header.dtype, options);
    bytes = quantizeBlock(bytes, quantization, { shape: header.shape, keepNonFinite: isPackedCodec(options.codec) });
    header = { ...header, dtype: "int64", quantization, metadata: withoutNoiseBounds(header.metadata) };
  }
  if (noise !== undefined) ({ header, bytes } = roundToNoise(header, bytes, { noise, camera, onWarning }));
  const plan = planFile(header, false, options);
  const file = isPackedCodec(plan.codec) ? encodePacked(bytes, plan, plan.codec) : encodeClassic(bytes, plan);
  // Its memory is never shared, which a Blob or a request body needs to know.
  return file as Uint8Array<ArrayBuffer>;
}
