import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { byteLengthOf, type Shape } from "../array/shape.js";
import type { PackedCodec } from "./tiling.js";

/** One tile's own type and extent. At the array's edges it is smaller than the nominal tile. */
export interface Tile {
  dtype: DType;
  shape: Shape;
}

export interface EncodedChunk {
  method: number;
  payload: Uint8Array;
}

const STORED = 0;

/** The payload is never longer than `values`. It is valid only until the next call of this module: copy it. */
export function encodeChunk(values: Uint8Array, tile: Tile, codec: PackedCodec): EncodedChunk {
  void [tile, codec];
  return { method: STORED, payload: values };
}

/** The tile's row-major little-endian values. They are valid only until the next call of this module: copy them. */
export function decodeChunk({ method, payload }: EncodedChunk, tile: Tile): Uint8Array {
  if (method !== STORED) {
    throw new RawArrayError("UNSUPPORTED", `unknown packing method ${method}; a later rawarray may read it`);
  }
  if (payload.length !== byteLengthOf(tile)) throw new RawArrayError("CORRUPT", "a stored chunk has the wrong length");
  return payload;
}
