import { type DType, dtypeInfo, type DTypeKind } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { byteLengthOf, type Shape } from "../array/shape.js";
import { Kernel, type KernelExports, memoryView } from "./kernel.js";
import { wasmHex as decoderWasm } from "./decoder.generated.js";
import { wasmHex as encoderWasm } from "./encoder.generated.js";
import { endsInChannels, MAX_CHANNELS, MAX_TILE_BYTES, PACKED_CODECS, type PackedCodec } from "./tiling.js";

/** One tile's own type and extent. At the array's edges it is smaller than the nominal tile. */
export interface Tile {
  dtype: DType;
  shape: Shape;
}

export interface EncodedChunk {
  method: number;
  payload: Uint8Array;
}

interface Encoder extends KernelExports {
  begin(
    length: number,
    wordKind: number,
    wordSize: number,
    width: number,
    height: number,
    channels: number,
    interleaved: boolean,
  ): number;
  encode(codec: number): number;
  payloadStart(): number;
  payloadLength(): number;
}

interface Decoder extends KernelExports {
  begin(length: number): number;
  decode(method: number, byteLength: number): number;
}

/** A tile seen as pictures: frames of `channels` planes, each `height` by `width`. */
interface Layout {
  width: number;
  height: number;
  channels: number;
  interleaved: boolean;
}

const STORED = 0;
/** Method 10 is only for the pieces of sections. */
const METHODS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11];
/** The kernel's WordKind. */
const WORD_KINDS: Record<DTypeKind, number> = { bool: 0, uint: 0, int: 1, float: 2, complex: 2, record: -1 };

const encoder = /* @__PURE__ */ new Kernel<Encoder>(encoderWasm);
const decoder = /* @__PURE__ */ new Kernel<Decoder>(decoderWasm);

function layoutOf(shape: Shape): Layout {
  const axes = shape.filter((length) => length > 1);
  const interleaved = endsInChannels(axes);
  const pixelLength = (interleaved && axes.pop()) || 1;
  const [width = 1, height = 1, planes = 1] = axes.reverse();
  return { width, height, interleaved, channels: interleaved || planes > MAX_CHANNELS ? pixelLength : planes };
}

/** The payload is never longer than `values`. It is valid only until the next call of this module: copy it. */
export function encodeChunk(values: Uint8Array, tile: Tile, codec: PackedCodec): EncodedChunk {
  if (values.length === 0 || values.length > MAX_TILE_BYTES) return { method: STORED, payload: values };
  return encodeGathered((input) => input.set(values), tile, codec);
}

/** The same for values that `gather` puts in place, of which there are from 1 to MAX_TILE_BYTES bytes. */
export function encodeGathered(gather: (input: Uint8Array) => void, tile: Tile, codec: PackedCodec): EncodedChunk {
  const { kind, itemSize, wordSize } = dtypeInfo(tile.dtype);
  const areNumbers = kind !== "record" && wordSize <= 8;
  const wordKind = WORD_KINDS[areNumbers ? kind : "record"];
  const size = areNumbers ? wordSize : itemSize;
  const length = byteLengthOf(tile);
  const { width, height, channels, interleaved } = layoutOf([...tile.shape, itemSize / size]);
  return encoder.run((exports) => {
    const input = exports.begin(length, wordKind, size, width, height, channels, interleaved);
    gather(memoryView(exports, input, length));
    const method = exports.encode(PACKED_CODECS.indexOf(codec));
    return { method, payload: memoryView(exports, exports.payloadStart(), exports.payloadLength()) };
  });
}

/** The tile's row-major little-endian values. They are valid only until the next call of this module: copy them. */
export function decodeChunk({ method, payload }: EncodedChunk, tile: Tile): Uint8Array {
  if (!METHODS.includes(method)) {
    throw new RawArrayError("UNSUPPORTED", `unknown packing method ${method}; a later rawarray may read it`);
  }
  const byteLength = byteLengthOf(tile);
  if (method === STORED ? payload.length !== byteLength : payload.length >= byteLength || byteLength > MAX_TILE_BYTES) {
    throw new RawArrayError("CORRUPT", "a chunk's length does not fit its tile");
  }
  if (method === STORED) return payload;
  return decoder.run((exports) => {
    memoryView(exports, exports.begin(payload.length), payload.length).set(payload);
    return memoryView(exports, exports.decode(method, byteLength), byteLength);
  });
}
