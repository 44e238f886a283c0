// Enough of zip for NPZ. fflate's own unzip needs the whole archive in memory and checks no CRC.
import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import { decodeText } from "../../array/text.js";

export interface ZipEntry {
  name: string;
  isEncrypted: boolean;
  method: number;
  crc: number;
  size: number;
  storedSize: number;
  headerOffset: number;
}

const END_BYTES = 22;
const LOCATOR_BYTES = 20;
const ENTRY_BYTES = 46;
const LOCAL_HEADER_BYTES = 30;
const MAX_COMMENT_BYTES = 0xffff;
/** A 32-bit field with this value has its true value in the entry's zip64 extra field. */
const SEE_ZIP64 = 0xffffffff;

const uint64At = (view: DataView, at: number): number => Number(view.getBigUint64(at, true));

function damaged(what: string): RawArrayError {
  return new RawArrayError("CORRUPT", `the zip archive is damaged: ${what}`);
}

async function findDirectory(source: ByteSource): Promise<{ offset: number; size: number }> {
  const tailBytes = Math.min(source.size, LOCATOR_BYTES + END_BYTES + MAX_COMMENT_BYTES);
  const tail = await readBytes(source, source.size - tailBytes, tailBytes);
  let at = tail.length - END_BYTES;
  while (at >= 0 && !(tail[at] === 0x50 && hasSignature(tail, "PK\x05\x06", at))) at--;
  if (at < 0) throw new RawArrayError("TRUNCATED", "is cut short: the zip directory at its end is missing");
  const view = dataViewOf(tail);
  if (!hasSignature(tail, "PK\x06\x07", at - LOCATOR_BYTES)) {
    return { size: view.getUint32(at + 12, true), offset: view.getUint32(at + 16, true) };
  }
  const end = await readBytes(source, uint64At(view, at - LOCATOR_BYTES + 8), 56);
  if (!hasSignature(end, "PK\x06\x06")) throw damaged("its zip64 directory is missing");
  return { size: uint64At(dataViewOf(end), 40), offset: uint64At(dataViewOf(end), 48) };
}

function applyZip64(entry: ZipEntry, extra: DataView): void {
  let at = 0;
  while (at + 4 <= extra.byteLength && extra.getUint16(at, true) !== 1) at += 4 + extra.getUint16(at + 2, true);
  at += 4;
  for (const key of ["size", "storedSize", "headerOffset"] as const) {
    if (entry[key] !== SEE_ZIP64) continue;
    if (at + 8 > extra.byteLength) throw damaged(`the size of "${entry.name}" is missing`);
    entry[key] = uint64At(extra, at);
    at += 8;
  }
}

export async function listZip(source: ByteSource, options: LimitOptions): Promise<ZipEntry[]> {
  const { offset, size } = await findDirectory(source);
  checkLimit("maxMetadataBytes", size, "the zip directory's size in bytes", options);
  const bytes = await readBytes(source, offset, size);
  const view = dataViewOf(bytes);
  const entries: ZipEntry[] = [];
  for (let at = 0; at < size;) {
    if (at + ENTRY_BYTES > size || !hasSignature(bytes, "PK\x01\x02", at)) throw damaged("its directory does not read");
    const nameEnd = at + ENTRY_BYTES + view.getUint16(at + 28, true);
    const extraEnd = nameEnd + view.getUint16(at + 30, true);
    const entry = {
      name: decodeText(bytes.subarray(at + ENTRY_BYTES, nameEnd)),
      isEncrypted: (view.getUint16(at + 8, true) & 1) !== 0,
      method: view.getUint16(at + 10, true),
      crc: view.getUint32(at + 16, true),
      storedSize: view.getUint32(at + 20, true),
      size: view.getUint32(at + 24, true),
      headerOffset: view.getUint32(at + 42, true),
    };
    applyZip64(entry, dataViewOf(bytes.subarray(nameEnd, extraEnd)));
    entries.push(entry);
    at = extraEnd + view.getUint16(at + 32, true);
  }
  return entries;
}

/** The entry's bytes as they are stored, and where they start. */
export async function storedBytesOf(source: ByteSource, entry: ZipEntry): Promise<ByteSource & { start: number }> {
  const header = await readBytes(source, entry.headerOffset, LOCAL_HEADER_BYTES);
  if (!hasSignature(header, "PK\x03\x04")) throw damaged(`"${entry.name}" is not where its directory says`);
  const view = dataViewOf(header);
  const start = entry.headerOffset + LOCAL_HEADER_BYTES + view.getUint16(26, true) + view.getUint16(28, true);
  return { ...sliceSource(source, start, entry.storedSize), start };
}
