import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { hasEntries } from "../../array/metadata.js";
import { formatShape } from "../../array/shape.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArrayStream, ReaderOptions } from "../reader.js";

/** Writes bare row-major little-endian values. */
export async function writeFlat(stream: ArrayStream, sink: ByteSink, options: ReaderOptions = {}): Promise<void> {
  const { dtype, shape, metadata, fields, quantization, trailingBytes } = stream.header;
  if (stream.indices) {
    const message = "bare values cannot hold a ragged array; write .ra or .darr";
    throw new RawArrayError("UNSUPPORTED", message, { file: sink.name });
  }
  const lost = [
    `the dtype (${dtype})`,
    `the shape ${formatShape(shape)}`,
    fields && "the record's fields",
    quantization && `the quantization step (${quantization.step})`,
    hasEntries(metadata) && "the metadata",
    trailingBytes?.length && "the bytes that followed the data",
  ].filter(Boolean);
  options.onWarning?.(`${sink.name}: holds bare little-endian values; not kept: ${lost.join(", ")}`);
  for await (const block of stream.blocks()) {
    throwIfAborted(options.signal, sink.name);
    await sink.append(block);
  }
}
