import type { Box } from "../../array/selecting/box.js";
import { allocate } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { asBox, gather, piecesOf } from "../../array/selecting/gather.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { type ResolvedSelection, resolveSelection, type Selection } from "../../array/selecting/selection.js";
import { elementCount, sameShape } from "../../array/shape.js";
import { type ArrayReader, BLOCK_BYTES, blocksFromBoxes, type ReaderOptions } from "../reader.js";

export interface SelectOptions extends ReaderOptions {
  /** Says what of the metadata stays true of a part. Without it, a part has none. */
  metadataOfPart?: (header: ArrayHeader, selection: ResolvedSelection) => Metadata | undefined;
}

/** Skipping fewer bytes than this costs more than reading them. */
const MERGE_GAP_BYTES = 2 ** 16;

function resolveFor(reader: ArrayReader, selection: Selection | undefined): ResolvedSelection {
  if (reader.indices) {
    const message = "is a ragged array, which cannot be sliced; open() it and get() its subarrays";
    throw new RawArrayError("UNSUPPORTED", message, { file: reader.name });
  }
  try {
    return resolveSelection(selection, reader.header.shape);
  } catch (error) {
    throw asRawArrayError(error, reader.name);
  }
}

/** Part of an array, by NumPy's rules. Nothing is read until asked for. Closing it closes `reader`. */
export function selectFrom(reader: ArrayReader, selection?: Selection, options: SelectOptions = {}): ArrayReader {
  const resolved = resolveFor(reader, selection);
  const { name, format, details } = reader;
  const isEverything =
    sameShape(resolved.shape, reader.header.shape) && resolved.picks.every((pick) => "axis" in pick && pick.step === 1);
  const metadata = isEverything ? reader.header.metadata : options.metadataOfPart?.(reader.header, resolved);
  const header = { ...reader.header, shape: resolved.shape, metadata };
  const itemSize = itemSizeOf(header.dtype);
  const sizes = { maxBox: BLOCK_BYTES / itemSize, maxGap: MERGE_GAP_BYTES / itemSize };

  async function readBox(part: Box): Promise<Uint8Array> {
    if (elementCount(part.shape) === 0) return new Uint8Array();
    const box = asBox(resolved, part);
    if (box) return reader.readBox(box);
    const result = allocate(elementCount(part.shape) * itemSize, options, name);
    for (const piece of piecesOf(resolved, part, reader.header.shape, sizes)) {
      throwIfAborted(options.signal, name);
      gather(piece, await reader.readBox(piece.box), result, itemSize);
    }
    return result;
  }

  const blocks = isEverything ? () => reader.blocks() : () => blocksFromBoxes({ header, readBox });
  return { name, format, header, details, readBox, blocks, close: () => reader.close() };
}
