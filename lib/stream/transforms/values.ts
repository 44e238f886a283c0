// Changes to a stream's values, one block at a time.
import { dataViewOf } from "../../array/bytes.js";
import { castBlock, checkCastable } from "../../array/values/cast.js";
import { type DType, dtypeInfo, itemSizeOf } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { withoutNoiseBounds } from "../../array/noise/record.js";
import { type BlockPlace, describeIndex } from "../../array/values/numbers.js";
import { type Precision, quantizationFor } from "../../array/values/precision.js";
import { dequantizeBlock, LOWEST_HIGH_WORD, quantizeBlock } from "../../array/values/quantize.js";
import { type ArrayReader, type ArrayStream, BLOCK_BYTES } from "../reader.js";

/** The same values under a changed header. */
export function withHeader(stream: ArrayStream, changes: Partial<ArrayHeader>): ArrayStream {
  const { name, header, indices } = stream;
  return { name, header: { ...header, ...changes }, indices, blocks: () => stream.blocks() };
}

function mapValues(
  stream: ArrayStream,
  changes: Partial<ArrayHeader>,
  change: (values: Uint8Array, place: BlockPlace) => Uint8Array,
): ArrayStream {
  const { name, indices } = stream;
  const header = { ...stream.header, ...changes };
  const itemSize = itemSizeOf(stream.header.dtype);
  // A block of narrow values is cut up, so that it is no larger once they are widened.
  const pieceBytes = Math.ceil(BLOCK_BYTES / itemSizeOf(header.dtype)) * itemSize;
  async function* blocks(): AsyncGenerator<Uint8Array> {
    let start = 0;
    for await (const block of stream.blocks()) {
      for (let at = 0; at < block.length; at += pieceBytes) {
        const piece = block.subarray(at, at + pieceBytes);
        yield change(piece, { shape: header.shape, start, file: name });
        start += piece.length / itemSize;
      }
    }
  }
  return { name, header, indices, blocks };
}

/** Whether a cast that is not refused leaves every value as it is. */
function keepsValues(from: DType, to: DType, lossy = false): boolean {
  if (dtypeInfo(from).kind.endsWith("int") && !lossy) return true;
  return dtypeInfo(to).kind === "float" && itemSizeOf(to) > itemSizeOf(from);
}

export function castStream(stream: ArrayStream, dtype: DType, lossy?: boolean): ArrayStream {
  const from = stream.header.dtype;
  if (from === dtype) return stream;
  checkCastable(from, dtype, stream.name);
  const own = stream.header.metadata;
  const metadata = keepsValues(from, dtype, lossy) ? own : withoutNoiseBounds(own);
  return mapValues(stream, { dtype, metadata }, (values, place) => castBlock(values, from, dtype, { ...place, lossy }));
}

export function quantizeStream(stream: ArrayStream, precision: Precision, keepNonFinite: boolean): ArrayStream {
  const quantization = quantizationFor(stream.header.dtype, precision, stream.name);
  const metadata = withoutNoiseBounds(stream.header.metadata);
  return mapValues(stream, { dtype: "int64", quantization, metadata }, (values, place) =>
    quantizeBlock(values, quantization, { ...place, keepNonFinite }),
  );
}

/** The floats that a quantized stream stands for; any other stream as it is. */
export function dequantizeStream(stream: ArrayStream): ArrayStream {
  const { dtype, quantization } = stream.header;
  if (!quantization) return stream;
  return mapValues(stream, { dtype: quantization.dtype, quantization: undefined }, (values) =>
    dequantizeBlock(values, quantization, dtype),
  );
}

/** As `dequantizeStream`, keeping random access. Closing it closes `reader`. */
export function dequantizeReader(reader: ArrayReader): ArrayReader {
  const { dtype, quantization } = reader.header;
  if (!quantization) return reader;
  const { header, blocks } = dequantizeStream(reader);
  const readBox: ArrayReader["readBox"] = async (box) =>
    dequantizeBlock(await reader.readBox(box), quantization, dtype);
  const { name, format, details, indices } = reader;
  return { name, format, details, indices, header, blocks, readBox, close: () => reader.close() };
}

/** Refuses the codes of NaN and the infinities, which other programs would take for numbers. */
export function withFiniteCodes(stream: ArrayStream): ArrayStream {
  const { dtype, quantization } = stream.header;
  if (!quantization || dtype !== "int64") return stream;
  return mapValues(stream, {}, (codes, place) => {
    const view = dataViewOf(codes);
    for (let at = 0; at < codes.length; at += 8) {
      if (view.getInt32(at + 4, true) !== LOWEST_HIGH_WORD) continue;
      const cause = `the NaN or infinity at ${describeIndex(at / 8, place)} has no integer to stand for it`;
      const wayOut = `use a packed codec, or write the floats with --dtype ${quantization.dtype}`;
      throw new RawArrayError("LOSSY", `${cause}; ${wayOut}`, { file: place.file });
    }
    return codes;
  });
}
