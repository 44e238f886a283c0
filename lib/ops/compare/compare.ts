import { bytesOf, sameBytes } from "../../array/bytes.js";
import { warnOfSlips } from "../../array/options.js";
import { invalid, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { fromNdArray, type NdArray, toNdArray } from "../../array/ndarray.js";
import { numbersFromBytes } from "../../array/values/numbers.js";
import { checkRounding, type NoiseOptions, type Precision } from "../../array/values/precision.js";
import { dequantize, quantize } from "../../array/values/quantize.js";
import { elementCount } from "../../array/shape.js";
import { hasVarintForm } from "../../codecs/varint-stream.js";
import { decodeRa } from "../../formats/ra/decode.js";
import { encodeRa } from "../../formats/ra/encode.js";
import { gzip } from "../../compression/deflate/gzip.js";
import { pauseIfBusy } from "../../array/pause.js";
import { joinPieces } from "../../stream/bytes/pieces.js";
import type { ProgressOptions } from "../../stream/progress.js";

export const COMPARED_CODECS = ["raw", "varint", "lz4", "gzip", "varint+gzip", "fast", "balanced", "max"] as const;

/** A codec, or a raw or varint file put through gzip. */
export type ComparedCodec = (typeof COMPARED_CODECS)[number];

export interface CompareOptions extends Precision, NoiseOptions, ProgressOptions {
  /** The default is all of them. */
  codecs?: readonly ComparedCodec[];
}

export interface CodecResult {
  codec: ComparedCodec;
  /** The length of the whole file. */
  bytes: number;
  /** The bytes of the values over `bytes`. */
  ratio: number;
  bitsPerValue: number;
  /** Bytes of values per second: in memory, on one thread. */
  encodeSpeed: number;
  decodeSpeed: number;
}

export interface Comparison {
  values: number;
  /** The bytes of the values alone. */
  rawBytes: number;
  results: CodecResult[];
  /** The codecs that cannot hold these values. */
  skipped: { codec: ComparedCodec; reason: string }[];
  /** With `decimals`, `step` or `noise`: the most by which a value changed. */
  maxError?: number;
  /** With `noise`: what was left lossless and why, and any doubt about the rounding. */
  notes?: string[];
}

/** Work is repeated until it has taken this long. A first run is partly compiling, so it must be longer to stand alone. */
const ENOUGH_MS = 100;
const ENOUGH_ALONE_MS = 500;
const MOST_RUNS = 5;
/** A browser's clock ticks too coarsely to see the work on a tiny array. */
const SHORTEST_MS = 0.001;

async function timed<Result>(work: () => Promise<Result>): Promise<[Result, seconds: number]> {
  for (let runs = 1, best = Infinity, spent = 0; ; runs++) {
    await pauseIfBusy();
    const start = performance.now();
    const result = await work();
    const took = performance.now() - start;
    best = Math.min(best, took);
    spent += took;
    if (runs === MOST_RUNS || spent > (runs === 1 ? ENOUGH_ALONE_MS : ENOUGH_MS))
      return [result, Math.max(best, SHORTEST_MS) / 1000];
  }
}

function largestError(original: NdArray, rounded: NdArray): number {
  const [before, after] = [original, rounded].map(({ dtype, data }) => numbersFromBytes(dtype, bytesOf(data)));
  return before.reduce((largest, value, index) => Math.max(largest, Math.abs(value - after[index]) || 0), 0);
}

export function resultOf(
  codec: ComparedCodec,
  { values, rawBytes }: Pick<Comparison, "values" | "rawBytes">,
  bytes: number,
  encodeSeconds: number,
  decodeSeconds: number,
): CodecResult {
  const encodeSpeed = rawBytes / encodeSeconds;
  const decodeSpeed = rawBytes / decodeSeconds;
  return { codec, bytes, ratio: rawBytes / bytes, bitsPerValue: (8 * bytes) / values, encodeSpeed, decodeSpeed };
}

async function measure(
  name: ComparedCodec,
  array: NdArray,
  expected: NdArray,
  precision?: Precision,
): Promise<CodecResult> {
  const codec = name === "gzip" ? "raw" : name === "varint+gzip" ? "varint" : name;
  const isGzipped = codec !== name;
  if (codec === "varint" && !precision && !hasVarintForm(array.dtype)) {
    throw new RawArrayError("UNSUPPORTED", "varints hold only integers");
  }
  const [file, encodeSeconds] = await timed(async () => {
    const encoded = encodeRa(array, { codec, ...precision });
    return isGzipped ? joinPieces(gzip([encoded])) : encoded;
  });
  const [back, decodeSeconds] = await timed(async () => decodeRa(file));
  if (back.dtype !== expected.dtype || !sameBytes(bytesOf(back.data), bytesOf(expected.data))) {
    throw new RawArrayError("MISMATCH", `${name} did not give the values back; this is a fault in rawarray`);
  }
  const size = { values: elementCount(array.shape), rawBytes: array.data.byteLength };
  return resultOf(name, size, file.length, encodeSeconds, decodeSeconds);
}

const warm = new Set<ComparedCodec>();

/** Otherwise the first array would be timed on code that is still being loaded and compiled. */
async function warmUp(codec: ComparedCodec): Promise<void> {
  if (warm.has(codec)) return;
  warm.add(codec);
  const side = codec === "max" ? 64 : 256;
  const data = Uint16Array.from({ length: side * side }, (_, at) => (at % side) + ((at * at) % 23));
  const array: NdArray = { dtype: "uint16", shape: [side, side], data };
  await measure(codec, array, array);
}

function checkedCodecs(codecs: readonly ComparedCodec[] = COMPARED_CODECS): ComparedCodec[] {
  if (Array.isArray(codecs) && codecs.every((codec) => COMPARED_CODECS.includes(codec))) return [...new Set(codecs)];
  throw invalid(`codecs must be a list of some of ${COMPARED_CODECS.join(", ")}`);
}

/**
 * Encodes an array's values with each codec, reads each result back and compares it, and reports size and speed.
 * Metadata is left out. With `decimals`, `step` or `noise`, the values are rounded first, and the error is measured.
 * @example console.log(await compareCodecs(await read("scan.tif"), { codecs: ["fast", "balanced"] }));
 */
export async function compareCodecs(input: NdArray, options: CompareOptions = {}): Promise<Comparison> {
  warnOfSlips("compareCodecs", options);
  checkRounding(options);
  const { decimals, step, noise, camera, signal, onProgress } = options;
  const codecs = checkedCodecs(options.codecs);
  const { header, bytes } = fromNdArray(input);
  if (bytes.length === 0) throw new RawArrayError("UNSUPPORTED", "the array has no values to compare codecs on");
  const given = toNdArray({ dtype: header.dtype, shape: header.shape, fields: header.fields }, bytes);
  const notes: string[] = [];
  const onWarning = (note: string): void => void notes.push(note);
  // Its record of the steps stays, since it is a part of such a file's size.
  const array = noise === undefined ? given : quantize(given, { noise, camera, onWarning });
  const precision = decimals === undefined && step === undefined ? undefined : { decimals, step };
  const expected = precision ? dequantize(quantize(array, { ...precision, keepNonFinite: true })) : array;
  const comparison: Comparison = {
    values: elementCount(array.shape),
    rawBytes: bytes.length,
    results: [],
    skipped: [],
  };
  if (precision || noise !== undefined) comparison.maxError = largestError(given, expected);
  if (notes.length > 0) comparison.notes = notes;
  for (const [position, codec] of codecs.entries()) {
    throwIfAborted(signal);
    await warmUp(codec);
    try {
      comparison.results.push(await measure(codec, array, expected, precision));
    } catch (error) {
      if (!(error instanceof RawArrayError) || (error.code !== "UNSUPPORTED" && error.code !== "LOSSY")) throw error;
      const reason = error.code === "LOSSY" ? "once rounded, only packed files hold NaN and infinities" : error.message;
      comparison.skipped.push({ codec, reason });
    }
    const done = Math.round((bytes.length * (position + 1)) / codecs.length);
    onProgress?.({ stage: "comparing", file: "(array)", done, total: bytes.length });
  }
  return comparison;
}
