import { RawArrayError } from "../../array/errors.js";
import { itemSizeOf } from "../../array/dtype.js";
import { formatShape, unravelIndex } from "../../array/shape.js";
import { type Box, wholeBox } from "../../array/selecting/box.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type ArrayDescription, ORIGIN_KEY, restoredHeader } from "./description.js";
import { DESCRIPTION_FILE } from "./names.js";
import { wideningOf } from "./widen.js";

/** Gives the array that went into the folder, from a reader of the one that darr could hold. */
export function restoringReader(stored: ArrayReader, description: ArrayDescription): ArrayReader {
  const { shape, dtype: numtype } = stored.header;
  const header = { ...stored.header, ...restoredHeader({ ...description, shape }) };
  const widening = wideningOf(header.dtype);

  function narrow(bytes: Uint8Array, box: Box, firstElement = 0): Uint8Array {
    const result = widening ? widening.narrow(bytes) : bytes;
    if (typeof result !== "number") return result;
    const index = unravelIndex(firstElement + result, box.shape).map((at, axis) => at + box.start[axis]);
    const message =
      `it was saved from ${header.dtype}, but the value now at ${formatShape(index)} does not fit that type; ` +
      `to read the array as ${numtype}, remove the "${ORIGIN_KEY}" entry from ${DESCRIPTION_FILE}`;
    throw new RawArrayError("LOSSY", message, { file: stored.name });
  }

  return {
    ...stored,
    header,
    async readBox(box) {
      const storedBox = header.shape.length === 0 ? wholeBox(shape) : box;
      return narrow(await stored.readBox(storedBox), storedBox);
    },
    async *blocks() {
      let done = 0;
      for await (const block of stored.blocks()) {
        yield narrow(block, wholeBox(shape), done);
        done += block.length / itemSizeOf(numtype);
      }
    },
  };
}
