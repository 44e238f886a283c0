import { bytesOf, viewAs } from "../../array/bytes.js";
import { type DType, dtypeInfo } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";

/** The types that darr has. */
export const NUMTYPES = [
  "int8",
  "int16",
  "int32",
  "int64",
  "uint8",
  "uint16",
  "uint32",
  "uint64",
  "float16",
  "float32",
  "float64",
  "complex64",
  "complex128",
] as readonly DType[];

/** How a type that darr lacks is held in one that it has. Both directions work on bits, so NaN payloads survive. */
export interface Widening {
  numtype: DType;
  widen(bytes: Uint8Array): Uint8Array;
  /** The narrow bytes, or the position of the first element that does not fit. */
  narrow(bytes: Uint8Array): Uint8Array | number;
}

function halfToSingle(half: number): number {
  const sign = (half & 0x8000) << 16;
  const magnitude = half & 0x7fff;
  if (magnitude === 0) return sign;
  if (magnitude >= 0x7c00) return sign | 0x7f800000 | (magnitude << 13);
  const shift = Math.max(0, Math.clz32(magnitude) - 21);
  return sign | ((magnitude << (13 + shift)) + ((112 - shift) << 23));
}

/** Right only for a value that fits, which the caller checks by widening it again. */
function singleToHalf(single: number): number {
  const sign = (single >>> 16) & 0x8000;
  const exponent = (single >>> 23) & 0xff;
  const fraction = (single >>> 13) & 0x3ff;
  if (exponent > 112) return sign | (Math.min(31, exponent - 112) << 10) | fraction;
  return sign | ((0x400 | fraction) >>> Math.min(31, 113 - exponent));
}

const bfloatToSingle = (word: number): number => word << 16;
const singleToBfloat = (word: number): number => word >>> 16;

function floatWidening(numtype: DType, up: (word: number) => number, down: (word: number) => number): Widening {
  const wordsPerElement = dtypeInfo(numtype).itemSize / 4;
  return {
    numtype,
    widen(bytes) {
      const narrow = viewAs("uint16", bytes);
      const wide = new Int32Array(narrow.length);
      for (let at = 0; at < narrow.length; at++) wide[at] = up(narrow[at]);
      return bytesOf(wide);
    },
    narrow(bytes) {
      const wide = viewAs("int32", bytes);
      const narrow = new Uint16Array(wide.length);
      for (let at = 0; at < wide.length; at++) {
        narrow[at] = down(wide[at]);
        if (up(narrow[at]) !== wide[at]) return Math.floor(at / wordsPerElement);
      }
      return bytesOf(narrow);
    },
  };
}

function narrowToBool(bytes: Uint8Array): Uint8Array | number {
  for (let at = 0; at < bytes.length; at++) if (bytes[at] > 1) return at;
  return bytes;
}

const WIDENINGS = new Map<string, Widening>([
  // Any byte but zero is true, and must come back as true.
  ["bool", { numtype: "uint8", widen: (bytes) => new Uint8Array(bytes).map(Math.sign), narrow: narrowToBool }],
  ["bfloat16", floatWidening("float32", bfloatToSingle, singleToBfloat)],
  ["complex32", floatWidening("complex64", halfToSingle, singleToHalf)],
]);

/** Undefined for a type that is stored as it is, or not at all. */
export function wideningOf(dtype: string | undefined): Widening | undefined {
  return WIDENINGS.get(dtype ?? "");
}

/** The darr type that holds `dtype` without loss. */
export function numtypeFor(dtype: DType, file?: string): DType {
  const numtype = wideningOf(dtype)?.numtype ?? dtype;
  if (NUMTYPES.includes(numtype)) return numtype;
  const reason =
    dtypeInfo(dtype).kind === "record"
      ? `darr holds plain numbers only, and ${dtype} is a record; keep it as .ra or .npy`
      : `darr has no ${dtype}, nor a type that we can widen it to; keep it as .ra`;
  throw new RawArrayError("UNSUPPORTED", reason, { file });
}
