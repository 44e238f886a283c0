// The indices of a ragged array, as darr and RA both hold them: the start and end of each subarray.
import { viewAs } from "../array/bytes.js";
import { dtypeInfo } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import type { ArrayHeader } from "../array/ndarray.js";
import { formatShape } from "../array/shape.js";
import type { ArrayReader, ArrayStream } from "./reader.js";

export function checkRaggedHeaders(values: ArrayHeader, { dtype, shape }: ArrayHeader, file: string): void {
  const { kind, opaque } = dtypeInfo(dtype);
  if (!kind.endsWith("int") || opaque || shape.length !== 2 || shape[1] !== 2) {
    const message = `a ragged array's indices must be n x 2 integers, not ${dtype} of shape ${formatShape(shape)}`;
    throw new RawArrayError("CORRUPT", message, { file });
  }
  if (values.shape.length === 0) throw new RawArrayError("CORRUPT", "a ragged array's values need an axis", { file });
}

/** Checks bounds as they pass, `perSubarray` of them for each subarray from `firstSubarray` on. */
function boundsChecker(
  { name, header }: ArrayStream,
  rows: number,
  firstSubarray = 0,
  perSubarray = 2,
): (bytes: Uint8Array) => void {
  let seen = 0;
  let previous = 0;
  return (bytes) => {
    const bounds = viewAs(header.dtype, bytes);
    for (let at = 0; at < bounds.length; at++, seen++) {
      const bound = Number(bounds[at]);
      const isEnd = perSubarray === 2 && seen % 2 === 1;
      if (bound > rows || bound < (isEnd ? previous : 0)) {
        const flaw = bound > rows || bound < 0 ? `outside the ${rows} rows of values` : `before its start, ${previous}`;
        const subarray = firstSubarray + Math.floor(seen / perSubarray);
        const message = `subarray ${subarray} has the index ${bounds[at]}, which is out of range: ${flaw}`;
        throw new RawArrayError("CORRUPT", message, { file: name });
      }
      previous = bound;
    }
  };
}

/** The blocks of a ragged array's indices, each checked against the number of rows before it is given out. */
export async function* checkedIndexBlocks(indices: ArrayStream, rows: number): AsyncGenerator<Uint8Array> {
  const check = boundsChecker(indices, rows);
  for await (const block of indices.blocks()) {
    check(block);
    yield block;
  }
}

/** Refuses indices that are out of range when they are read, so that opening need not load them. */
export function checkedIndices(indices: ArrayReader, rows: number): ArrayReader {
  return {
    ...indices,
    blocks: () => checkedIndexBlocks(indices, rows),
    async readBox(box) {
      const bytes = await indices.readBox(box);
      boundsChecker(indices, rows, box.start[0], box.shape[1])(bytes);
      return bytes;
    },
  };
}
