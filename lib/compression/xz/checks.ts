import { dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { crc32 } from "../../codecs/crc32.js";

export const CHECK_CRC32 = 1;
const CHECK_NONE = 0;
const CHECK_CRC64 = 4;

/** The checksum of one xz block. */
export interface Check {
  update(bytes: Uint8Array): void;
  digest(): Uint8Array;
}

export function littleEndian(...words: number[]): Uint8Array {
  const bytes = new Uint8Array(4 * words.length);
  words.forEach((word, at) => dataViewOf(bytes).setUint32(4 * at, word, true));
  return bytes;
}

let crc64Table: Int32Array | undefined;

/** The low and the high half of each entry. */
function makeCrc64Table(): Int32Array {
  const table = new BigUint64Array(256).map((_, byte) => {
    let entry = BigInt(byte);
    for (let bit = 0; bit < 8; bit++) entry = (entry >> 1n) ^ (entry & 1n ? 0xc96c5795d7870f42n : 0n);
    return entry;
  });
  return new Int32Array(table.buffer);
}

function crc64Check(): Check {
  const table = (crc64Table ??= makeCrc64Table());
  const state = Int32Array.of(-1, -1);
  return {
    update(bytes) {
      let [low, high] = state;
      for (let at = 0; at < bytes.length; at++) {
        const entry = ((low ^ bytes[at]) & 0xff) * 2;
        low = ((low >>> 8) | (high << 24)) ^ table[entry];
        high = (high >>> 8) ^ table[entry + 1];
      }
      state.set([low, high]);
    },
    digest: () => littleEndian(~state[0], ~state[1]),
  };
}

export function unsupportedXz(what: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `uses ${what}; unpack it first with "xz -d"`);
}

export function createCheck(id: number): Check {
  if (id === CHECK_NONE) return { update() {}, digest: () => new Uint8Array(0) };
  if (id === CHECK_CRC64) return crc64Check();
  if (id !== CHECK_CRC32) throw unsupportedXz("an xz checksum other than CRC32 and CRC64");
  let checksum = 0;
  return { update: (bytes) => void (checksum = crc32(bytes, checksum)), digest: () => littleEndian(checksum) };
}
