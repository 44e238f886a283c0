import { RawArrayError } from "../array/errors.js";
import { type ByteSource, checkWithin } from "./source.js";

/** Reads parts of a Blob, or of a File that was picked or dropped, without loading the rest. */
export function blobSource(blob: Blob): ByteSource {
  const name = "name" in blob && typeof blob.name === "string" ? blob.name : "(blob)";
  const source: ByteSource = {
    name,
    size: blob.size,
    mergeGap: 2 ** 16,
    async readInto(target, position) {
      checkWithin(source, position, target.length);
      const part = blob.slice(position, position + target.length);
      const bytes = await part.arrayBuffer().catch((cause: unknown) => {
        const message = "was changed, moved or locked after it was chosen; choose it again";
        throw new RawArrayError("CHANGED", message, { file: name, cause });
      });
      target.set(new Uint8Array(bytes));
    },
    async close() {},
  };
  return source;
}
