// Uncompressed TIFF in ImageJ's order, which every program reads: the first directory, all the values, the other directories.
import { concatBytes, viewAs } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError, throwIfAborted } from "../../array/errors.js";
import type { ByteSink } from "../../io/sink.js";
import { packBits } from "../shared/bit-packing.js";
import {
  cannotHold,
  checkedBlocks,
  type ExportOptions,
  inWholeRows,
  refuseRagged,
  warnOfLosses,
} from "../shared/export.js";
import { formatDescr } from "../npy/descr.js";
import { pictureTags } from "../shared/picture.js";
import type { ArrayStream } from "../../stream/reader.js";
import { whyNotTiff } from "./sample-types.js";
import { TAG } from "./tags.js";
import {
  directoryBytes,
  encodeDirectory,
  encodeFileHeader,
  type Field,
  longs,
  offsets,
  roundUpToEven,
  sharingValuesOf,
  shorts,
} from "./write-directory.js";
import { type PagePlan, planPages } from "./write-plan.js";
import { TagWriter } from "./metadata/write-tags.js";

const STRIP_BYTES = 2 ** 20;
const DIRECTORIES_AT_ONCE = 1024;

const rowLengthOf = ({ width, samples, isPlanar }: PagePlan): number => width * (isPlanar ? 1 : samples);
const rowBytesOf = (plan: PagePlan): number => Math.ceil((rowLengthOf(plan) * plan.bits) / 8);
const pageBytesOf = (plan: PagePlan): number => rowBytesOf(plan) * plan.height * (plan.isPlanar ? plan.samples : 1);

/** The tags that say how a page whose values begin at `start` is stored. */
function storageFields(plan: PagePlan, start: number, offsetBytes: number): Field[] {
  const { height, width, samples, bits, sampleFormat, isPlanar } = plan;
  const rowBytes = rowBytesOf(plan);
  const rowsPerStrip = Math.min(height, Math.ceil(STRIP_BYTES / rowBytes));
  const starts: number[] = [];
  const lengths: number[] = [];
  for (let plane = 0; plane < (isPlanar ? samples : 1); plane++) {
    for (let top = 0; top < height; top += rowsPerStrip) {
      starts.push(start + (plane * height + top) * rowBytes);
      lengths.push(Math.min(rowsPerStrip, height - top) * rowBytes);
    }
  }
  return [
    longs(TAG.width, [width]),
    longs(TAG.height, [height]),
    shorts(TAG.bitsPerSample, new Array<number>(samples).fill(bits)),
    shorts(TAG.compression, [1]),
    offsets(TAG.stripOffsets, starts, offsetBytes),
    shorts(TAG.samplesPerPixel, [samples]),
    longs(TAG.rowsPerStrip, [rowsPerStrip]),
    offsets(TAG.stripByteCounts, lengths, offsetBytes),
    shorts(TAG.planarConfiguration, [isPlanar ? 2 : 1]),
    ...(sampleFormat === 1 ? [] : [shorts(TAG.sampleFormat, new Array<number>(samples).fill(sampleFormat))]),
  ];
}

/** 4, or 8 where the file would pass classic TIFF's 4 GiB. */
function chooseOffsetBytes(plan: PagePlan, tags: TagWriter): number {
  const storage = storageFields(plan, 0, 4);
  let size = encodeFileHeader(4).length + roundUpToEven(plan.pageCount * pageBytesOf(plan));
  const share = sharingValuesOf(tags.fieldsOf(0), 4, 0);
  for (let page = 0; page < plan.pageCount; page++)
    size += directoryBytes([...storage, ...tags.fieldsOf(page).map((field) => (page > 0 ? share(field) : field))], 4);
  return size < 2 ** 32 ? 4 : 8;
}

async function writeValues(stream: ArrayStream, sink: ByteSink, plan: PagePlan, options: ExportOptions): Promise<void> {
  const { dtype } = stream.header;
  const blocks = checkedBlocks(stream, options);
  if (plan.bits === 8 * itemSizeOf(dtype)) {
    for await (const block of blocks) await sink.append(block);
    return;
  }
  for await (const rows of inWholeRows(blocks, rowLengthOf(plan) * itemSizeOf(dtype))) {
    await sink.append(packBits(dtype === "uint16" ? viewAs(dtype, rows) : rows, plan.bits, rowLengthOf(plan)));
  }
}

export async function writeTiff(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  const { header } = stream;
  refuseRagged(stream, sink, "TIFF");
  const obstacle = whyNotTiff(header);
  if (obstacle)
    throw cannotHold(sink, "TIFF", obstacle, formatDescr(header.dtype, header.fields) ? ".npy or .ra" : ".ra");
  const picture = pictureTags(header, "tiff");
  const plan = planPages(header, picture);
  const tags = new TagWriter(header, picture, plan);
  const offsetBytes = chooseOffsetBytes(plan, tags);
  warnOfLosses(stream, sink, { ownKey: "tiff", dropped: [...tags.dropped], neverKept: picture.tags.notKept }, options);

  const fileHeader = encodeFileHeader(offsetBytes);
  const places: number[] = [];
  tags.order?.forEach((page, place) => (places[page] = place));
  const fieldsOf = (page: number, valuesStart: number): Field[] => [
    ...storageFields(plan, valuesStart + (places[page] ?? page) * pageBytesOf(plan), offsetBytes),
    ...tags.fieldsOf(page),
  ];
  const valuesStart = fileHeader.length + directoryBytes(fieldsOf(0, 0), offsetBytes);
  const valuesEnd = valuesStart + plan.pageCount * pageBytesOf(plan);
  let position = roundUpToEven(valuesEnd);
  const first = encodeDirectory(
    fieldsOf(0, valuesStart),
    offsetBytes,
    fileHeader.length,
    plan.pageCount > 1 ? position : 0,
  );
  await sink.append(concatBytes([fileHeader, first]));
  await writeValues(stream, sink, plan, options).catch((error: unknown) =>
    Promise.reject(asRawArrayError(error, sink.name)),
  );

  const share = sharingValuesOf(fieldsOf(0, valuesStart), offsetBytes, fileHeader.length);
  const pending: Uint8Array[] = [new Uint8Array(position - valuesEnd)];
  for (let page = 1; page < plan.pageCount; page++) {
    throwIfAborted(options.signal, sink.name);
    const fields = fieldsOf(page, valuesStart).map(share);
    const next = position + directoryBytes(fields, offsetBytes);
    const isLast = page === plan.pageCount - 1;
    pending.push(encodeDirectory(fields, offsetBytes, position, isLast ? 0 : next));
    position = next;
    if (isLast || pending.length === DIRECTORIES_AT_ONCE) await sink.append(concatBytes(pending.splice(0)));
  }
}
