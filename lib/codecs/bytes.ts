// Packs bytes that are not an array's values: metadata, and what is left of a file without its pixels.
import { RawArrayError } from "../array/errors.js";
import { wasmBase64 } from "./bytes.generated.js";
import { decodeChunk, encodeChunk, type EncodedChunk, type Tile } from "./chunk.js";
import { Kernel, type KernelExports, memoryView } from "./kernel.js";

interface BytesKernel extends KernelExports {
  begin(length: number): number;
  payloadStart(): number;
  encode(length: number): number;
  decode(length: number, payloadLength: number): void;
}

/** The method that packs text and headers smaller than xz does, and is about as slow, but in both directions. */
export const CONTEXTS = 128;
/** So few bytes take no time to speak of. */
const SHORT_BYTES = 2 ** 14;
/** Trying to predict bytes as numbers takes many times their length in memory, so longer ones are only matched. */
const LONG_BYTES = 2 ** 21;

const kernel = /* @__PURE__ */ new Kernel<BytesKernel>(wasmBase64);

const tileOf = (length: number): Tile => ({ dtype: "uint8", shape: [length] });

/**
 * `isWorthTime` hears how long the quick methods leave the bytes, and says whether to try the slow one.
 * The payload is valid only until the next chunk or bytes are coded.
 */
export function encodeBytes(bytes: Uint8Array, isWorthTime?: (quickLength: number) => boolean): EncodedChunk {
  const { length } = bytes;
  const quick = encodeChunk(
    bytes,
    length > LONG_BYTES ? { dtype: "void8", shape: [length] } : tileOf(length),
    "balanced",
  );
  if (length > SHORT_BYTES && (quick.payload.length > 0.995 * length || !isWorthTime?.(quick.payload.length)))
    return quick;
  const payload = kernel.run((exports) => {
    memoryView(exports, exports.begin(length), length).set(bytes);
    return memoryView(exports, exports.payloadStart(), Math.min(length, exports.encode(length)));
  });
  return payload.length < quick.payload.length ? { method: CONTEXTS, payload } : quick;
}

/** The bytes are valid only until the next chunk or bytes are coded. */
export function decodeBytes({ method, payload }: EncodedChunk, length: number): Uint8Array {
  if (method !== CONTEXTS) return decodeChunk({ method, payload }, tileOf(length));
  if (payload.length >= length) throw new RawArrayError("CORRUPT", "a payload is longer than its bytes");
  return kernel.run((exports) => {
    const start = exports.begin(length);
    memoryView(exports, exports.payloadStart(), payload.length).set(payload);
    exports.decode(length, payload.length);
    return memoryView(exports, start, length);
  });
}
