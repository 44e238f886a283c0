import { createHash, type Hash } from "node:crypto";
import { on } from "node:events";
import { createReadStream, fstatSync } from "node:fs";
import { isatty } from "node:tty";
import { bytesOf } from "../../array/bytes.js";
import { asRawArrayError, invalid, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { asShape, byteLengthOf } from "../../array/shape.js";
import { wrapperOf } from "../../compression/wrappers.js";
import { FORMATS } from "../../formats/all.js";
import { notWholeRows } from "../../formats/flat/reader.js";
import { HEAD_BYTES } from "../../formats/foreign.js";
import { PIPE, pipes } from "../../io/fs/pipes.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import { Cursor } from "../../stream/bytes/cursor.js";
import { drain, inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";
import { type ArrayReader, BLOCK_BYTES } from "../../stream/reader.js";
import { spooledSource } from "../../stream/bytes/spooled-source.js";
import { type LocationOpening, openLocation } from "./open-location.js";

const file = PIPE;
/** A pipe gives 64 KiB at a time, and the program that feeds it should not wait while we work on a block. */
const PIECES_AHEAD = 128;

let cursor: Cursor | undefined;
let spooled: Promise<ByteSource> | undefined;

async function* pieces(signal?: AbortSignal): Pieces {
  if (isatty(0)) throw invalid("is a terminal; pipe the data in, or give a file", file);
  const isFile = fstatSync(0).isFile();
  const stream = isFile ? createReadStream("", { fd: 0, autoClose: false, highWaterMark: 2 ** 20 }) : process.stdin;
  pipes.closeInput = () => stream.destroy();
  try {
    const events = on(stream, "data", { signal, close: ["end"], highWaterMark: isFile ? 4 : PIECES_AHEAD });
    for await (const [piece] of events) yield bytesOf(piece);
  } catch (error) {
    throwIfAborted(signal, file);
    throw asRawArrayError(error, file);
  }
}

function inputCursor(signal?: AbortSignal): Cursor {
  const message = "is cut short: it ends before the array does";
  return (cursor ??= new Cursor(pieces(signal), () => new RawArrayError("TRUNCATED", message, { file })));
}

async function* restOf(input: Cursor): Pieces {
  for (let length; (length = (await input.peek()).length) > 0;) yield await input.take(length);
}

/** All of standard input, for any number of readers. It lasts until the command ends. */
export async function spooledInput(signal?: AbortSignal): Promise<ByteSource> {
  spooled ??= spooledSource({ name: file, pieces: () => restOf(inputCursor(signal)), async close() {} });
  const source = await spooled;
  pipes.closeInput = source.close;
  return sliceSource(source, 0, source.size);
}

/** Claims to be endless. Until `isFlowing`, nothing is taken from the input, so that it can still be spooled. */
function forwardSource(input: Cursor, state: { isFlowing: boolean; hash?: Hash }): ByteSource {
  return {
    name: file,
    size: Number.MAX_SAFE_INTEGER,
    mergeGap: 0,
    async readInto(target, position) {
      if (!state.isFlowing) {
        const bytes = (await input.peek(position + target.length)).subarray(position, position + target.length);
        if (bytes.length < target.length) throw new RawArrayError("TRUNCATED", "is cut short");
        return target.set(bytes);
      }
      if (position < input.position) throw new RawArrayError("UNSUPPORTED", "can be read only once", { file });
      for await (const skipped of input.parts(position - input.position)) state.hash?.update(skipped);
      await input.fill(target);
      state.hash?.update(target);
    },
    async close() {},
  };
}

/** What is left of a file that has gone by: its SHA-256, and a source in which only the bytes around its values are true. */
export interface PassedFile {
  source: ByteSource;
  sha256: string;
}

/** Takes the rest of the input, which follows the values. */
async function passedFile(head: Uint8Array, input: Cursor, hash: Hash): Promise<PassedFile> {
  const end = input.position;
  async function* hashed(): Pieces {
    for await (const piece of restOf(input)) {
      hash.update(piece);
      yield piece;
    }
  }
  const tail = await spooledSource({ name: file, pieces: hashed, async close() {} });
  async function readInto(target: Uint8Array, position: number): Promise<void> {
    target.fill(0).set(head.subarray(position, position + target.length));
    const from = Math.max(position, end);
    if (from < position + target.length) await tail.readInto(target.subarray(from - position), from - end);
  }
  return { source: { ...tail, size: end + tail.size, readInto }, sha256: hash.digest("hex") };
}

/** Bare rows of unknown number. The header's first length is 0 until they have all gone by. */
function openEnded(input: Cursor, oneRow: ArrayReader, offset: number): ArrayReader {
  const rowBytes = byteLengthOf(oneRow.header);
  const shape = oneRow.header.shape.with(0, 0);
  async function* blocks(): Pieces {
    await drain(input.parts(offset));
    for await (const block of inPiecesOf(Math.ceil(BLOCK_BYTES / rowBytes) * rowBytes, restOf(input))) {
      if (block.length % rowBytes === 0) yield block;
      else throw notWholeRows(input.position - offset, rowBytes, file);
    }
    shape[0] = (input.position - offset) / rowBytes;
  }
  const { name, format, header, details, readBox } = oneRow;
  return { name, format, header: { ...header, shape }, details, isOpenEnded: true, readBox, blocks, async close() {} };
}

/** A reader whose `blocks` come straight from standard input, once. Undefined where the input must be spooled. */
export async function openForward(
  options: LocationOpening & { onPassed?: (file: PassedFile) => void; mayBeOpenEnded?: boolean; noise?: number },
): Promise<ArrayReader | undefined> {
  // The noise is measured on all the values before the first is rounded.
  if (options.noise !== undefined) return undefined;
  const { flat, onWarning, onPassed } = options;
  const input = inputCursor(options.signal);
  const state = { isFlowing: false, hash: onPassed && createHash("sha256") };
  const head = { bytes: await input.peek(HEAD_BYTES) };
  const format = FORMATS.find((each) => each.matches?.(head));
  if (flat ? format || wrapperOf(head.bytes) : !format?.readsForward) return undefined;
  const [rows = -1, ...rowShape] = flat ? asShape(flat.shape ?? -1) : [0];
  if (flat && rows === -1 && (!options.mayBeOpenEnded || onPassed || flat.endian === "big")) return undefined;
  const opening = flat && rows === -1 ? { ...options, flat: { ...flat, shape: [1, ...rowShape] } } : options;
  const location = { kind: "file" as const, source: forwardSource(input, state) };
  // The spooled input says better what is wrong. The one warning of these readers, of bytes left over, is given below.
  const reader = await openLocation(location, { ...opening, onWarning: () => {} }).catch(() => undefined);
  if (!reader?.bare || reader.bare.fortranOrder) return undefined;
  const { name, header, details, readBox, runs } = reader;
  const { offset } = reader.bare;
  const end = offset + byteLengthOf(header);
  if (rows === -1) return end > offset ? openEnded(input, reader, offset) : undefined;
  if (onPassed && (offset > BLOCK_BYTES || offset === end)) return undefined;
  const before = onPassed && new Uint8Array((await input.peek(offset)).subarray(0, offset));
  state.isFlowing = true;
  async function* blocks(): Pieces {
    yield* (reader as ArrayReader).blocks();
    if (before && state.hash) return onPassed(await passedFile(before, input, state.hash));
    await drain(restOf(input));
    if (input.position > end) onWarning?.(`${file}: the ${input.position - end} bytes after the array are not kept`);
  }
  return { name, format: reader.format, header, details, readBox, blocks, runs, async close() {} };
}
