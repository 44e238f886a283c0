import type { ByteSource } from "../../../io/source.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { readFromSource } from "../reading.js";
import { readContinuable } from "./contents.js";
import { BARE, CHANGED, encodeFront, PARITY } from "./front.js";
import { Packer } from "./packer.js";

/** The front that says that parity follows, and the position at which it does. */
export async function markParity(
  source: ByteSource,
  options: ReaderOptions = {},
): Promise<{ front: Uint8Array; length: number }> {
  const { state } = await readFromSource(source, readContinuable(source, "take parity", options), options.signal);
  const front = new Packer(state.front, state.commit).frontNow((state.front.flags & (BARE | CHANGED)) | PARITY);
  return { front: encodeFront(front), length: state.commit.end };
}
