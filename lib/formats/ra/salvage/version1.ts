import { FRAME_BYTES, OLD_CHUNK, peekFrame } from "../../../codecs/frame.js";
import type { ByteSource } from "../../../io/source.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { dataOffsetOf } from "../header.js";
import { attempt, type ByteRange, known, readFromSource } from "../reading.js";
import { readTail, type Tail } from "../trailer/tail.js";
import { OPENING } from "../trailer/trailer.js";
import { oldChunks } from "../version1/chunk-index.js";
import type { Container } from "../version1/container.js";
import { lostBoxes, type Remains } from "./remains.js";
import { scanRecords, searchBackwards } from "./scan.js";

/** Undefined where there should be a trailer and none is found. It has moved if bytes were added or dropped. */
async function recoverTail(
  source: ByteSource,
  container: Container,
  options: ReaderOptions,
): Promise<Tail | undefined> {
  const { isIntact, spareDescription, header, end } = container;
  const tailAt = (position: number, hasTrailer: boolean): Promise<Tail | undefined> =>
    readFromSource(source, attempt(readTail(source, position, options, hasTrailer)), options.signal);
  if (isIntact && !spareDescription) return tailAt(end, false);
  const inPlace = await tailAt(end, true);
  if (inPlace) return inPlace;
  for await (const position of searchBackwards(source, OPENING, options.signal)) {
    const tail = await tailAt(position, true);
    if (tail?.trailer && (!isIntact || tail.trailer.dataLength === header.size)) return tail;
  }
  return spareDescription ? undefined : { bodies: [] };
}

export async function oldRemains(source: ByteSource, container: Container, options: ReaderOptions): Promise<Remains> {
  const { header, grid, seed, isIntact, spareDescription } = container;
  const tail = await recoverTail(source, container, options);
  // An intact trailer may hold another packed file, whose chunks must not be taken for these.
  const bounds = { name: source.name, size: tail?.indices?.position ?? source.size };
  const found = new Map<number, ByteRange>();
  const scan = scanRecords(bounds, dataOffsetOf(header), {
    seed,
    longest: (kind, number) =>
      kind === OLD_CHUNK && number < grid.count && !found.has(number) ? FRAME_BYTES + grid.tileBytes : 0,
    onRecord: (record, position) => found.set(peekFrame(record)?.number ?? 0, { position, length: record.length }),
  });
  await readFromSource(source, scan, options.signal);
  const losses = tail ? [] : ["the trailer is lost, and with it any metadata"];
  if (!tail && !isIntact) {
    losses.push("if the values were quantized, ragged or named fields, that is lost too: these are the stored values");
  }
  return {
    chunks: oldChunks(container, (number) => known(found.get(number))),
    found: found.size,
    lost: lostBoxes(grid, found.keys()),
    tail: tail ?? { bodies: isIntact && spareDescription ? [spareDescription] : [] },
    sections: [],
    losses,
  };
}
