import { wrapperAround } from "../../../compression/wrappers.js";
import { type Box, formatBox } from "../../../array/box.js";
import { RawArrayError } from "../../../array/errors.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import type { ByteSource } from "../../../io/source.js";
import type { ArrayReader } from "../../../stream/reader.js";
import type { Salvage } from "../../shared/verdict.js";
import type { Container } from "../packed/container.js";
import type { Description } from "../trailer/description.js";
import type { TileGrid } from "../packed/grid.js";
import { headerDetails } from "../header.js";
import { PackedValues } from "../packed/values.js";
import { asIndices, attachmentOf, descriptionIn, type RaReaderOptions } from "../reader.js";
import { attempt, corrupt, mayBeDamage, namingWarnings, readFromSource, withFile } from "../reading.js";
import { recoverFront } from "./recover-front.js";
import { scanChunks, searchBackwards } from "./scan.js";
import { arrayHeaderOf, readTail, type Tail } from "../trailer/tail.js";
import { OPENING } from "../trailer/trailer.js";

const BOUNDS_LOST = "the bounds of the subarrays are lost: these are their values, joined";

/** Undefined where there should be a trailer and none is found. It has moved if bytes were added or dropped. */
async function recoverTail(
  source: ByteSource,
  container: Container,
  options: RaReaderOptions,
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
  return spareDescription ? undefined : {};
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
  losses: string[],
  options: RaReaderOptions,
): Promise<Description> {
  losses.push("the trailer is lost, and with it any metadata");
  if (!container.isIntact) {
    losses.push("if the values were quantized, ragged or named fields, that is lost too: these are the stored values");
    return {};
  }
  const { ragged, ...meaning } = await descriptionIn(container.spareDescription, container.header, options);
  if (ragged) losses.push(BOUNDS_LOST);
  return meaning;
}

async function salvageIndices(
  source: ByteSource,
  values: ArrayHeader,
  losses: string[],
  options: RaReaderOptions,
): Promise<ArrayReader | undefined> {
  try {
    const { reader, lost } = await salvageArray(source, options, true);
    for (const box of lost) losses.push(`the indices at ${formatBox(box)} are lost: those subarrays are now empty`);
    return asIndices(reader, values);
  } catch (error) {
    if (!mayBeDamage(error)) throw error;
    losses.push(BOUNDS_LOST);
    return undefined;
  }
}

async function salvageArray(source: ByteSource, options: RaReaderOptions, isIndices: boolean): Promise<Salvage> {
  const [{ name }, named] = [source, namingWarnings(options, source.name)];
  const { container, recovery } = await recoverFront(source, options);
  const { grid, codec, isIntact } = container;
  const tail = await recoverTail(source, container, named);
  // An intact trailer may hold another packed file, whose chunks must not be taken for these.
  const bounds = { name, size: tail?.trailer?.attachment.position ?? source.size };
  const found = await readFromSource(source, scanChunks(bounds, container), options.signal);
  if (!isIntact && found.size === 0)
    throw corrupt("its header is damaged and no chunk fits it, so nothing can be saved");
  const notes = isIntact ? [] : ["the header's checksum is wrong, but the chunks confirm its type and shape"];
  if (recovery) notes.push(`the header is damaged, but ${recovery}`);
  const losses: string[] = [];
  const description = tail
    ? await descriptionIn(tail.trailer?.body, container.header, named)
    : await describeWithoutTrailer(container, losses, named);
  const header = arrayHeaderOf(container.header, description, tail ?? {});
  const isRagged = tail && description.ragged && !isIndices;
  const indices = isRagged && (await salvageIndices(attachmentOf(source, tail), header, losses, options));
  const { readBox, blocks } = new PackedValues(
    source,
    container,
    { locate: async (number) => found.get(number) },
    options,
  );
  const details = { codec, ...headerDetails(container.header) };
  const close = (): Promise<void> => source.close();
  return {
    reader: {
      name,
      format: "ra",
      header,
      details,
      storage: { codec },
      ...(indices && { indices }),
      readBox,
      blocks,
      close,
    },
    chunks: grid.count,
    lostChunks: grid.count - found.size,
    lost: lostBoxes(grid, found.keys()),
    notes: [...notes, ...losses],
    lossy: found.size < grid.count || losses.length > 0,
  };
}

/** Opens a damaged packed file by finding its intact chunks, even with the index or the whole tail gone. */
export async function salvageRa(source: ByteSource, options: RaReaderOptions = {}): Promise<Salvage> {
  try {
    const wrapper = await wrapperAround(source);
    if (wrapper) {
      const message = `is compressed by ${wrapper}; save what it can still give (${wrapper} -dc FILE > part.ra), and repair that`;
      throw new RawArrayError("UNSUPPORTED", message);
    }
    return await salvageArray(source, options, false);
  } catch (error) {
    throw withFile(error, source.name);
  }
}
