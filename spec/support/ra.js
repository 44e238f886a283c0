// Plain helpers and oracles for the RA tests. Nothing here calls the code under test to make an expected value.
import fc from "fast-check";
import { crc32 } from "node:zlib";
import { viewAs } from "../../dist/array/bytes.js";
import { itemSizeOf, NAMED_DTYPES } from "../../dist/array/dtype.js";
import { memoryReader } from "../../dist/stream/readers/memory.js";
import { openRa } from "../../dist/formats/ra/reader.js";
import { writeRa } from "../../dist/formats/ra/writer.js";
import { memorySource } from "../../dist/io/source.js";
import { collect, seededRandom } from "./helpers.js";

export const CODECS = ["raw", "varint", "lz4", "fast", "balanced", "max"];
export const PACKED_CODECS = CODECS.slice(3);

export const bufferOf = (view) => Buffer.from(view.buffer, view.byteOffset, view.byteLength);
export const countOf = (shape) => shape.reduce((count, length) => count * length, 1);

export function noise(length, seed = 1, range = 256) {
  const random = seededRandom(seed);
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at++) bytes[at] = random() * range;
  return bytes;
}

export function sampleArray(dtype, shape, seed = 1, range = 256) {
  const bytes = noise(countOf(shape) * itemSizeOf(dtype), seed, dtype === "bool" ? 2 : range);
  return { dtype, shape, data: viewAs(dtype, bytes) };
}

export const anyArray = fc
  .tuple(
    fc.constantFrom(...NAMED_DTYPES, "void40"),
    fc.array(fc.nat(9), { maxLength: 4 }),
    fc.nat(),
    fc.constantFrom(1, 2, 16, 256),
  )
  .map((parameters) => sampleArray(...parameters));

/** An RA file made by hand. `dims` are in the file's order. */
export function handMadeRa({ flags = 0, eltype = 2, elbyte = 1, size, dims, ndims = dims.length }, ...data) {
  const body = Buffer.concat(data.map((part) => Buffer.from(part)));
  const fields = BigUint64Array.from([flags, eltype, elbyte, size ?? body.length, ndims, ...dims], BigInt);
  return Buffer.concat([Buffer.from("rawarray"), bufferOf(fields), body]);
}

export function leb128(value) {
  const bytes = [];
  for (; value > 127n; value >>= 7n) bytes.push(Number(value & 127n) | 128);
  return [...bytes, Number(value)];
}

export const zigzag = (value) => (value < 0n ? -2n * value - 1n : 2n * value);

/** A stream that hands out its values `blockElements` at a time, in a buffer that it spoils afterwards. */
export function streamOf({ data, indices, ...header }, blockElements = 1000) {
  const bytes = bufferOf(data);
  const step = blockElements * itemSizeOf(header.dtype);
  return {
    name: "input",
    header,
    indices: indices && memoryReader({ dtype: indices.dtype, shape: indices.shape }, bufferOf(indices.data)),
    async *blocks() {
      for (let at = 0; at < bytes.length; at += step) {
        const block = Buffer.from(bytes.subarray(at, at + step));
        yield block;
        block.fill(0xee);
      }
    },
  };
}

export async function written(array, options, blockElements) {
  const parts = [];
  const sink = {
    name: "out.ra",
    length: 0,
    append: async (bytes) => void (parts.push(Buffer.from(bytes)), (sink.length += bytes.length)),
    async patch(bytes, position) {
      parts.push(Buffer.concat(parts.splice(0)));
      parts[0].set(bytes, position);
    },
  };
  await writeRa(streamOf(array, blockElements), sink, options);
  return Buffer.concat(parts);
}

export const opened = (bytes, options) => openRa(memorySource(bytes, "test.ra"), options);

export async function streamed(bytes, options) {
  const reader = await opened(bytes, options);
  const values = await collect(reader);
  return { ...reader.header, values, indices: reader.indices && (await collect(reader.indices)) };
}

/** A source that lists the ranges read from it. */
export function watchedSource(bytes, mergeGap = 0) {
  const source = memorySource(bytes, "test.ra");
  const reads = [];
  return {
    ...source,
    mergeGap,
    reads,
    bytesRead: () => reads.reduce((sum, { length }) => sum + length, 0),
    readInto(target, position) {
      reads.push({ position, length: target.length });
      return source.readInto(target, position);
    },
  };
}

function varintAt(file, at) {
  let value = 0;
  let end = at;
  do value += (file.readUInt8(end) & 127) * 128 ** (end - at);
  while (file[end++] > 127);
  return { value, end };
}

/** The fields of a front that differ between the container versions. */
function frontParts(file, ndims, dataOffset) {
  const header = Buffer.from(file.subarray(0, dataOffset)).fill(0, 32, 40);
  if (file[dataOffset] === 1) {
    const contents = file[dataOffset + 2];
    const tile = file.subarray(dataOffset + 3, dataOffset + 3 + (contents & 1 ? 4 * ndims : 0));
    let checksumAt = dataOffset + 3 + tile.length;
    if (contents & 2) checksumAt += 4 + file.readUInt32LE(checksumAt);
    return { checksumAt, frontEnd: checksumAt + 4, seed: crc32(tile, crc32(header)) };
  }
  const { value, end } = varintAt(file, dataOffset + 19);
  const identity = file.subarray(dataOffset + 19, end + value);
  if (ndims > 0) header.fill(0, dataOffset - 8);
  return { checksumAt: dataOffset + 15, frontEnd: end + value, seed: crc32(identity, crc32(header)) };
}

/** Where the parts of a packed file lie, by docs/format.md. The records are those before any array within it. */
export function packedParts(file) {
  const ndims = file.readUInt32LE(40);
  const dataOffset = 48 + 8 * ndims;
  const front = frontParts(file, ndims, dataOffset);
  const records = [];
  let at = front.frontEnd;
  while (at + 16 <= file.length && /^\xc1R[KCSIE]/.test(file.toString("latin1", at, at + 3))) {
    const kind = String.fromCharCode(file[at + 2]);
    let payloadStart = at + 16;
    for (let field = 0; kind === "C" && field < 3; field++) payloadStart = varintAt(file, payloadStart).end;
    records.push({ kind, start: at, payloadStart, end: (at += 16 + file.readUInt32LE(at + 8)) });
  }
  const chunks = records.filter(({ kind }) => "KC".includes(kind));
  const end = Math.min(file.length, dataOffset + file.readUInt32LE(32));
  return { dataOffset, ...front, records, chunks, indexStart: chunks.at(-1)?.end ?? at, end };
}

/** The method id of each chunk of a packed file. */
export const methodsOf = (file) => packedParts(file).chunks.map(({ start }) => file[start + 3]);

function mendPacked(file) {
  const { checksumAt, frontEnd, seed, records, chunks, indexStart } = packedParts(file);
  file.writeUInt32LE(crc32(file.subarray(checksumAt + 4, frontEnd), crc32(file.subarray(0, checksumAt))), checksumAt);
  for (const { start, end } of records) {
    const checksum = crc32(file.subarray(start + 16, end), crc32(file.subarray(start, start + 12), seed));
    file.writeUInt32LE(checksum, start + 12);
  }
  const entriesEnd = indexStart + 8 * (chunks.length - 1);
  if (chunks.length < 2 || chunks[0].kind !== "K") return;
  file.writeUInt32LE(crc32(file.subarray(indexStart, entriesEnd)), entriesEnd);
  file.copy(file, entriesEnd + 4, 0, checksumAt + 4);
}

function mendTrailer(file) {
  const start = file.indexOf("\xc1RAMETA\n", 0, "latin1");
  if (start < 0) return;
  const bodyEnd = start + 20 + file.readUInt32LE(start + 8);
  const footer = bodyEnd + file.readUInt32LE(start + 12);
  file.writeUInt32LE(crc32(file.subarray(footer, footer + 12), crc32(file.subarray(start, bodyEnd))), footer + 12);
}

/** A copy with every checksum made right, as far as the file's structure can still be followed. */
export function withMendedChecksums(bytes) {
  const file = Buffer.from(bytes);
  for (const mend of file[9] === 1 ? [mendPacked, mendTrailer] : [mendTrailer]) {
    try {
      mend(file);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }
  return file;
}

/** A trailer made by hand around a MessagePack body. */
export function handMadeTrailer(body, dataLength) {
  const trailer = Buffer.concat([Buffer.alloc(20), Buffer.from(body), Buffer.alloc(16)]);
  trailer.write("\xc1RAMETA\n", "latin1");
  trailer.writeUInt32LE(body.length, 8);
  trailer.writeUInt32LE(dataLength, trailer.length - 16);
  trailer.write("\xc1END", trailer.length - 8, "latin1");
  return withMendedChecksums(trailer);
}
