// Deflate as PNG, TIFF and zip hold it: streamed, so that a small file cannot expand all at once.
import { inflate } from "#zlib";
import type { AnyPieces, Pieces } from "../../stream/bytes/pieces.js";

/** Deflate cannot expand its input more than this. */
export const MAX_DEFLATE_RATIO = 1032;

export const inflateRaw = (input: AnyPieces): Pieces => inflate(input, "raw");

/** The checksum is checked after the last piece. */
export const inflateZlib = (input: AnyPieces): Pieces => inflate(input, "zlib");
