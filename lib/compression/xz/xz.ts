// The .xz container: streams of blocks of LZMA2, each stream closed by an index of its blocks and a footer.
import { concatBytes, hasSignature } from "../../array/bytes.js";
import { encodeFields } from "../../array/fields.js";
import type { LimitOptions } from "../../array/limits.js";
import { crc32 } from "../../codecs/crc32.js";
import { CHUNK_HEAD_BYTES, chunkLength, encodeLzma2, END_OF_CHUNKS, Lzma2Decoder } from "../../codecs/lzma2.js";
import { Cursor } from "../../stream/bytes/cursor.js";
import { damaged, inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";
import { CHECK_CRC32, createCheck, littleEndian, unsupportedXz } from "./checks.js";

const MAGIC = "\xfd7zXZ\0";
const FOOTER_MAGIC = "YZ";
const LZMA2_FILTER = 0x21;
const DELTA_FILTER = 3;
const INDEX_MARK = 0;
const MAX_REACH_CODE = 40;
const WRITTEN_REACH_CODE = 20;

const reachOf = (code: number): number => (2 + (code & 1)) * 2 ** ((code >> 1) + 11);
const bytesOfText = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));
const paddingFor = (length: number): Uint8Array => new Uint8Array((4 - (length % 4)) % 4);
const withCrc = (bytes: Uint8Array): Uint8Array => concatBytes([bytes, littleEndian(crc32(bytes))]);

function streamHeader(checkId: number): Uint8Array {
  return concatBytes([bytesOfText(MAGIC), withCrc(Uint8Array.of(0, checkId))]);
}

/** The index and footer follow from the blocks, so a reader checks them by making them again. */
class StreamEnd {
  private count = 0;
  private readonly records: number[] = [];

  addBlock(unpaddedLength: number, plainLength: number): void {
    this.count++;
    this.records.push(...encodeFields([unpaddedLength, plainLength]));
  }

  bytes(checkId: number): Uint8Array {
    const list = Uint8Array.from([INDEX_MARK, ...encodeFields([this.count]), ...this.records]);
    const index = withCrc(concatBytes([list, paddingFor(list.length)]));
    const footer = concatBytes([littleEndian(index.length / 4 - 1), Uint8Array.of(0, checkId)]);
    return concatBytes([index, littleEndian(crc32(footer)), footer, bytesOfText(FOOTER_MAGIC)]);
  }
}

async function expectBytes(input: Cursor, expected: Uint8Array, what: string): Promise<void> {
  const found = await input.take(expected.length);
  if (!found.every((byte, at) => byte === expected[at])) throw damaged(`its xz ${what} is wrong`);
}

/** Undoes the delta filter, which libtiff puts before LZMA2. */
async function* withoutDelta(pieces: Pieces, distance: number): AsyncGenerator<Uint8Array> {
  let before = new Uint8Array(distance);
  for await (const piece of pieces) {
    const bytes = concatBytes([before, piece]);
    for (let at = distance; at < bytes.length; at++) bytes[at] += bytes[at - distance];
    before = bytes.slice(-distance);
    yield bytes.subarray(distance);
  }
}

/** Returns how far back the block's matches can reach, and the distance of its delta filter or 0. */
async function takeBlockHeader(input: Cursor): Promise<{ reach: number; distance: number }> {
  const [words = 1] = await input.peek(1);
  const header = new Uint8Array(await input.take(words * 4));
  await expectBytes(input, littleEndian(crc32(header)), "block header");
  const flags = header[1];
  let at = 2;
  // The two optional sizes are in the index as well.
  for (const isPresent of [flags & 0x40, flags & 0x80]) if (isPresent) while (header[at++] >= 128);
  const hasDelta = (flags & 0x3f) === 1 && header[at] === DELTA_FILTER && header[at + 1] === 1;
  const [filter, propertyBytes, reachCode] = header.subarray(hasDelta ? at + 3 : at);
  if ((flags & 0x3f) !== Number(hasDelta) || filter !== LZMA2_FILTER)
    throw unsupportedXz("an xz filter other than LZMA2");
  if (propertyBytes !== 1 || !(reachCode <= MAX_REACH_CODE)) throw damaged("its xz dictionary size is wrong");
  return { reach: reachOf(reachCode), distance: hasDelta ? header[at + 2] + 1 : 0 };
}

/** Decodes LZMA2 chunks up to their end mark. Each piece is a new buffer. */
async function* decodeChunks(input: Cursor, reach: number, options?: LimitOptions): AsyncGenerator<Uint8Array> {
  const decoder = new Lzma2Decoder(reach, options);
  while ((await input.peek(1))[0] !== END_OF_CHUNKS) {
    const length = chunkLength(await input.peek(CHUNK_HEAD_BYTES));
    yield decoder.decode(await input.take(length)).slice();
  }
  await input.take(1);
  decoder.close();
}

async function* decodeStream(input: Cursor, options?: LimitOptions): AsyncGenerator<Uint8Array> {
  const checkId = (await input.peek(8))[7];
  await expectBytes(input, streamHeader(checkId), "header");
  const end = new StreamEnd();
  while ((await input.peek(1))[0] !== INDEX_MARK) {
    const start = input.position;
    const check = createCheck(checkId);
    let plainLength = 0;
    const { reach, distance } = await takeBlockHeader(input);
    const pieces = decodeChunks(input, reach, options);
    for await (const piece of distance > 0 ? withoutDelta(pieces, distance) : pieces) {
      check.update(piece);
      plainLength += piece.length;
      yield piece;
    }
    const length = input.position - start;
    const digest = check.digest();
    await expectBytes(input, concatBytes([paddingFor(length), digest]), "checksum");
    end.addBlock(length + digest.length, plainLength);
  }
  await expectBytes(input, end.bytes(checkId), "index");
}

/** Expands one or more xz streams, checking their checksums. Each piece is a new buffer. */
export async function* unxz(pieces: Pieces, options?: LimitOptions): AsyncGenerator<Uint8Array> {
  const input = new Cursor(pieces);
  do {
    yield* decodeStream(input, options);
    while (hasSignature(await input.peek(4), "\0\0\0\0")) await input.take(4);
  } while ((await input.peek()).length > 0);
}

/** Compresses to one stream of one block. Each piece is a new buffer. */
export async function* xz(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const blockHeader = withCrc(Uint8Array.of(2, 0, LZMA2_FILTER, 1, WRITTEN_REACH_CODE, 0, 0, 0));
  yield concatBytes([streamHeader(CHECK_CRC32), blockHeader]);
  const check = createCheck(CHECK_CRC32);
  let length = blockHeader.length + 1;
  let plainLength = 0;
  for await (const piece of inPiecesOf(reachOf(WRITTEN_REACH_CODE), pieces)) {
    check.update(piece);
    plainLength += piece.length;
    // Without their end mark, more chunks can follow.
    const chunks = encodeLzma2(piece).slice(0, -1);
    length += chunks.length;
    yield chunks;
  }
  const digest = check.digest();
  const end = new StreamEnd();
  end.addBlock(length + digest.length, plainLength);
  yield concatBytes([Uint8Array.of(END_OF_CHUNKS), paddingFor(length), digest, end.bytes(CHECK_CRC32)]);
}
