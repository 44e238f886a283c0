import type { Box } from "../../array/box.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { ByteSource } from "../../io/source.js";
import type { ArrayReader } from "../reader.js";
import type { Container } from "./container.js";
import type { Description } from "./description.js";
import { formatBox, type TileGrid } from "./grid.js";
import { dataOffsetOf, headerDetails } from "./header.js";
import { PackedValues } from "./packed-reader.js";
import { asIndices, attachmentOf, descriptionIn, type RaReaderOptions } from "./reader.js";
import {
  attempt,
  corrupt,
  type Extent,
  mayBeDamage,
  namingWarnings,
  readFromSource,
  type Reading,
  withFile,
} from "./reading.js";
import { recoverFront } from "./recover-front.js";
import { scanChunks } from "./scan.js";
import { arrayHeaderOf, readTail, type Tail } from "./tail.js";
import { findTrailer } from "./trailer.js";

export interface Salvage {
  /** The array, with zeros where values are lost. It owns the source. */
  reader: ArrayReader;
  chunks: number;
  lostChunks: number;
  /** The regions that read as zeros. */
  lost: Box[];
  /** What else is lost or in doubt, in words. */
  notes: string[];
}

const BOUNDS_LOST = "the bounds of the subarrays are lost: these are their values, joined";

/** Undefined where there should be a trailer and it is not there. */
function* readTailIfIntact(file: Extent, container: Container, options: RaReaderOptions): Reading<Tail | undefined> {
  const { isIntact, spareDescription, header } = container;
  if (isIntact && !spareDescription)
    return container.end < file.size ? yield* readTail(file, container.end, options, false) : {};
  const end = isIntact ? container.end : yield* findTrailer(file, dataOffsetOf(header));
  if (end === undefined) return spareDescription ? undefined : {};
  return yield* attempt(readTail(file, end, options, true));
}

function lostBoxes(grid: TileGrid, found: Iterable<number>): Box[] {
  const lost: Box[] = [];
  let next = 0;
  for (const number of [...Float64Array.from(found).sort(), grid.count]) {
    if (number > next) lost.push(...grid.boxesOf(next, number));
    next = number + 1;
  }
  return lost;
}

async function describeWithoutTrailer(
  container: Container,
  notes: string[],
  options: RaReaderOptions,
): Promise<Description> {
  notes.push("the trailer is lost, and with it any metadata");
  if (!container.isIntact) {
    notes.push("if the values were quantized, ragged or named fields, that is lost too: these are the stored values");
    return {};
  }
  const { ragged, ...meaning } = await descriptionIn(container.spareDescription, container.header, options);
  if (ragged) notes.push(BOUNDS_LOST);
  return meaning;
}

async function salvageIndices(
  source: ByteSource,
  values: ArrayHeader,
  notes: string[],
  options: RaReaderOptions,
): Promise<ArrayReader | undefined> {
  try {
    const { reader, lost } = await salvageArray(source, options, true);
    for (const box of lost) notes.push(`the indices at ${formatBox(box)} are lost: those subarrays are now empty`);
    return asIndices(reader, values);
  } catch (error) {
    if (!mayBeDamage(error)) throw error;
    notes.push(BOUNDS_LOST);
    return undefined;
  }
}

async function salvageArray(source: ByteSource, options: RaReaderOptions, isIndices: boolean): Promise<Salvage> {
  const [{ name }, named] = [source, namingWarnings(options, source.name)];
  const run = <Result>(reading: Reading<Result>): Promise<Result> => readFromSource(source, reading, options.signal);
  const { container, isFromCopy } = await recoverFront(source, options);
  const { grid, codec, isIntact } = container;
  const tail = await run(readTailIfIntact(source, container, named));
  // An intact trailer may hold another packed file, whose chunks must not be taken for these.
  const found = await run(scanChunks({ name, size: tail?.trailer?.attachment.position ?? source.size }, container));
  if (!isIntact && found.size === 0)
    throw corrupt("its header is damaged and no chunk fits it, so nothing can be saved");
  const notes = isIntact ? [] : ["the header's checksum is wrong, but the chunks confirm its type and shape"];
  if (isFromCopy) notes.push("the header is damaged, and its copy at the end of the data was used");
  const description = tail
    ? await descriptionIn(tail.trailer?.body, container.header, named)
    : await describeWithoutTrailer(container, notes, named);
  const header = arrayHeaderOf(container.header, description, tail ?? {});
  const isRagged = tail && description.ragged && !isIndices;
  const indices = isRagged && (await salvageIndices(attachmentOf(source, tail), header, notes, options));
  const { readBox, blocks } = new PackedValues(
    source,
    container,
    { locate: async (number) => found.get(number) },
    options,
  );
  const details = { codec, ...headerDetails(container.header) };
  const close = (): Promise<void> => source.close();
  return {
    reader: { name, format: "ra", header, details, ...(indices && { indices }), readBox, blocks, close },
    chunks: grid.count,
    lostChunks: grid.count - found.size,
    lost: lostBoxes(grid, found.keys()),
    notes,
  };
}

/** Opens a damaged packed file by finding its intact chunks, even with the index or the whole tail gone. */
export async function salvageRa(source: ByteSource, options: RaReaderOptions = {}): Promise<Salvage> {
  try {
    return await salvageArray(source, options, false);
  } catch (error) {
    throw withFile(error, source.name);
  }
}
