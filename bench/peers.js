// Other people's codecs from npm. The picture codecs get their best case, prepared outside the timing:
// a volume as one tall picture, with its minimum subtracted and its true bit depth declared.
import startCharls from "@cornerstonejs/codec-charls/wasmjs";
import Blosc from "numcodecs/blosc";
import { bufferOf, roundTrip } from "./measure.js";

/** The WebAssembly build of CharLS takes 16-bit lengths. */
const LONGEST_SIDE = 65535;
const SAMPLE_INTERLEAVED = 2;

/** Undefined for an array that is no picture of up to 16 bits. */
function asPicture({ dtype, shape, data }) {
  if (!/^u?int(8|16)$/.test(dtype) || shape.length < 2) return undefined;
  const channels = shape.length > 2 && shape.at(-1) === 3 ? 3 : 1;
  const width = shape.at(channels === 3 ? -2 : -1);
  const [low, high] = [Math.min, Math.max].map((pick) => data.reduce((a, b) => pick(a, b)));
  const bits = Math.max(2, 32 - Math.clz32(high - low));
  const samples = (bits > 8 ? Uint16Array : Uint8Array).from(data, (value) => value - low);
  return width > LONGEST_SIDE ? undefined : { width, height: data.length / width / channels, channels, bits, samples };
}

export function measureBlosc({ data }) {
  const blosc = Blosc.fromConfig({ cname: "lz4", clevel: 5, shuffle: Blosc.SHUFFLE, blocksize: 0 });
  const original = bufferOf(data);
  return roundTrip({ original, encode: () => blosc.encode(original), decode: (encoded) => blosc.decode(encoded) });
}

let charls;

export async function measureCharls(array) {
  const picture = asPicture(array);
  if (!picture) return undefined;
  charls ??= await startCharls({ print() {} });
  const { width, height, channels, bits, samples } = picture;
  const encoder = new charls.JpegLSEncoder();
  const decoder = new charls.JpegLSDecoder();
  const original = bufferOf(samples);
  const rowBytes = original.length / height;
  function encode() {
    return Array.from({ length: Math.ceil(height / LONGEST_SIDE) }, (_, number) => {
      const strip = original.subarray(number * LONGEST_SIDE * rowBytes, (number + 1) * LONGEST_SIDE * rowBytes);
      const frame = { width, height: strip.length / rowBytes, bitsPerSample: bits, componentCount: channels };
      bufferOf(encoder.getDecodedBuffer(frame)).set(strip);
      encoder.setInterleaveMode(channels > 1 ? SAMPLE_INTERLEAVED : 0);
      encoder.encode();
      return Buffer.from(bufferOf(encoder.getEncodedBuffer()));
    });
  }
  function decode(strips) {
    const decoded = new Uint8Array(original.length);
    for (const [number, strip] of strips.entries()) {
      bufferOf(decoder.getEncodedBuffer(strip.length)).set(strip);
      decoder.decode();
      decoded.set(bufferOf(decoder.getDecodedBuffer()), number * LONGEST_SIDE * rowBytes);
    }
    return decoded;
  }
  try {
    return await roundTrip({ original, encode, decode, sizeOf: (strips) => Buffer.concat(strips).length });
  } finally {
    encoder.delete();
    decoder.delete();
  }
}
