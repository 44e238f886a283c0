import type { ByteSink } from "../../io/sink.js";
import { checkedBlocks, type ExportOptions, refuseRagged, warnOfLosses } from "../shared/export.js";
import type { ArrayStream } from "../../stream/reader.js";

/** Writes bare row-major little-endian values. */
export async function writeFlat(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  refuseRagged(stream, sink, "a file of bare values");
  warnOfLosses(stream, sink, {}, options);
  for await (const block of checkedBlocks(stream, options)) await sink.append(block);
}
