// What the writers of other formats than RA share.
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import type { MetadataValue } from "../../array/metadata.js";
import { byteLengthOf } from "../../array/shape.js";
import { inPiecesOf } from "../../stream/bytes/pieces.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArrayStream, ReaderOptions } from "../../stream/reader.js";

export type ExportOptions = Pick<ReaderOptions, "signal" | "onWarning">;

export function cannotHold(sink: ByteSink, format: string, what: string, instead: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `${format} cannot hold ${what}; write ${instead} instead`, {
    file: sink.name,
  });
}

export function refuseRagged(stream: ArrayStream, sink: ByteSink, format: string): void {
  if (stream.indices) throw cannotHold(sink, format, "a ragged array", ".ra or .darr");
}

/**
 * One warning for all that stays behind: the metadata outside `ownKey`, and the entries in it named by `dropped`.
 * Another repeats what the array's reader did not keep of its file.
 */
export function warnOfLosses(
  { header }: ArrayStream,
  sink: ByteSink,
  { ownKey, dropped = [], neverKept }: { ownKey?: string; dropped?: readonly string[]; neverKept?: MetadataValue },
  { onWarning }: ExportOptions,
): void {
  const others = Object.keys(header.metadata ?? {}).filter((key) => key !== ownKey);
  const keys = [...others, ...dropped.map((key) => `${ownKey}.${key}`)];
  const losses = [
    keys.length > 0 && `the metadata ${keys.slice(0, 8).join(", ")}${keys.length > 8 ? " and more" : ""}`,
    header.quantization && "the quantization step",
    header.trailingBytes?.length && "the bytes that followed the data",
  ].filter(Boolean);
  if (losses.length > 0) onWarning?.(`${sink.name}: written without ${losses.join(" and ")}, which .ra would keep`);
  if (Array.isArray(neverKept))
    onWarning?.(`${sink.name}: lacks what only the original file has: ${neverKept.map(String).join("; ")}`);
}

/** The stream's blocks, failing if they do not add up to its shape. */
export async function* checkedBlocks(stream: ArrayStream, { signal }: ExportOptions): AsyncGenerator<Uint8Array> {
  let missing = byteLengthOf(stream.header);
  for await (const block of stream.blocks()) {
    throwIfAborted(signal, stream.name);
    missing -= block.length;
    if (missing < 0) break;
    yield block;
  }
  if (missing === 0) return;
  throw new RawArrayError("MISMATCH", `has ${missing < 0 ? "more" : "fewer"} values than its shape`, {
    file: stream.name,
  });
}

/** The same bytes in batches of whole rows. A batch may be changed, and is valid until the next is asked for. */
export function inWholeRows(blocks: AsyncIterable<Uint8Array>, rowBytes: number): AsyncGenerator<Uint8Array> {
  return inPiecesOf(Math.ceil(2 ** 18 / rowBytes) * rowBytes, blocks);
}

/** Writes bare row-major little-endian values. */
export async function writeFlat(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  refuseRagged(stream, sink, "a file of bare values");
  warnOfLosses(stream, sink, {}, options);
  for await (const block of checkedBlocks(stream, options)) await sink.append(block);
}
