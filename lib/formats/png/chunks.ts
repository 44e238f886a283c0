import { concatBytes, dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { crc32 } from "../../codecs/crc32.js";
import { type ByteSource, checkWithin, readBytes, streamBytes } from "../../io/source.js";
import { decodeLatin1 } from "../../array/text.js";
import { joinPieces } from "../../stream/bytes/pieces.js";

export const PNG_SIGNATURE = "\x89PNG\r\n\x1a\n";

/** Samples in a pixel, and the bit depths allowed, by colour type. */
export const COLOR_TYPES = [
  { code: 0, name: "gray", channels: 1, depths: [1, 2, 4, 8, 16] },
  { code: 2, name: "rgb", channels: 3, depths: [8, 16] },
  { code: 3, name: "palette", channels: 1, depths: [1, 2, 4, 8] },
  { code: 4, name: "gray-alpha", channels: 2, depths: [8, 16] },
  { code: 6, name: "rgba", channels: 4, depths: [8, 16] },
] as const;
export type ColorType = (typeof COLOR_TYPES)[number];

export interface Chunk {
  type: string;
  /** Where its data starts. */
  start: number;
  length: number;
}

export function damagedPng(what: string): RawArrayError {
  return new RawArrayError("CORRUPT", `the PNG is damaged: ${what}`);
}

/** Every chunk up to and including IEND. */
export async function* walkChunks(source: ByteSource): AsyncGenerator<Chunk> {
  for (let at = PNG_SIGNATURE.length; ;) {
    const head = await readBytes(source, at, 8);
    const chunk = { type: decodeLatin1(head.subarray(4)), start: at + 8, length: dataViewOf(head).getUint32(0) };
    if (!/^[A-Za-z]{4}$/.test(chunk.type)) throw damagedPng(`there is no chunk at byte ${at}`);
    checkWithin(source, chunk.start, chunk.length + 4);
    yield chunk;
    if (chunk.type === "IEND") return;
    at = chunk.start + chunk.length + 4;
  }
}

/** A chunk's data. Its CRC is checked after the last piece. */
export async function* streamChunk(source: ByteSource, { type, start, length }: Chunk): AsyncGenerator<Uint8Array> {
  let crc = crc32(new TextEncoder().encode(type));
  for await (const piece of streamBytes(source, start, start + length)) {
    crc = crc32(piece, crc);
    yield piece;
  }
  const stored = dataViewOf(await readBytes(source, start + length, 4)).getUint32(0);
  if (crc !== stored) throw damagedPng(`the CRC of the ${type} chunk at byte ${start - 8} does not match`);
}

export function readChunk(source: ByteSource, chunk: Chunk): Promise<Uint8Array> {
  return joinPieces(streamChunk(source, chunk));
}

export function uint32Bytes(value: number): Uint8Array {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);
}

export function pngChunk(type: string, ...data: Uint8Array[]): Uint8Array {
  const body = concatBytes([new TextEncoder().encode(type), ...data]);
  return concatBytes([uint32Bytes(body.length - 4), body, uint32Bytes(crc32(body))]);
}
