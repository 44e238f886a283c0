import { ZSTDDecoder } from "zstddec";
import { RawArrayError } from "../array/errors.js";

/** The decoder's memory holds input and output together, and it does not notice when that runs out. */
const MAX_BYTES = 2 ** 30;

/** Decodes Zstandard data of at most `room` bytes, all at once. */
export async function unzstd(bytes: Uint8Array, room: number): Promise<Uint8Array> {
  if (bytes.length + room > MAX_BYTES)
    throw new RawArrayError(
      "UNSUPPORTED",
      "has over 1 GiB of Zstandard data in one piece, which rawarray does not read",
    );
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const output = decoder.decode(bytes, room);
  if (output.length > 0 && output.length <= room) return output;
  throw new RawArrayError("CORRUPT", "the Zstandard data is damaged: it does not decode");
}
