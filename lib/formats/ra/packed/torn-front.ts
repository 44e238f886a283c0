// A commit overwrites the front only once all that it points to is on disk. So if that write is cut short, or a reader
// looks in the middle of it, the new size near the start leads to a commit that knows the rest.
import { sameBytes } from "../../../array/bytes.js";
import { PACKED_CODECS } from "../../../codecs/tiling.js";
import { dataOffsetOf } from "../header.js";
import { attempt, bytesAt, type Extent, type Reading } from "../reading.js";
import { withRows } from "../tiles/chunks.js";
import { commitBefore } from "./commit.js";
import { CHANGED, damagedFront, encodeFront, type Front, frontLength, OPEN, PARITY } from "./front.js";

/** Whether changing one byte would make `stored` a front for this state. A torn one has a wholly wrong checksum. */
function isMerelyDamaged(stored: Uint8Array, front: Front): boolean {
  const differences = (flags: number, codec: Front["codec"]): number =>
    encodeFront({ ...front, flags, codec }).filter((byte, at) => byte !== stored[at]).length;
  const allFlags = Array.from({ length: 2 * PARITY }, (_, flags) => flags);
  return allFlags.some((flags) => PACKED_CODECS.some((codec) => differences(flags, codec) <= 1));
}

/** The front that a writer was putting in place of one whose checksum fails. Throws unless there are signs of that. */
export function* mendTornFront(file: Extent, torn: Front): Reading<Front> {
  const end = dataOffsetOf(torn.header) + torn.header.size;
  const commit = end <= file.size ? yield* attempt(commitBefore(torn, end)) : undefined;
  if (!commit) throw damagedFront();
  const stored = yield* bytesAt(file, 0, frontLength(torn));
  // A first change gives the size to a front that had none.
  const sizeless = encodeFront({ ...torn, header: { ...torn.header, size: Infinity } });
  const from = dataOffsetOf(torn.header);
  if (sameBytes(sizeless.subarray(from), stored.subarray(from))) return torn;
  const { rows, epoch, floor } = commit;
  const header = { ...torn.header, shape: withRows(torn.header.shape, rows) };
  const front = { ...torn, header, epoch, floor, flags: OPEN | CHANGED };
  if (!(torn.flags & OPEN) || isMerelyDamaged(stored, front)) throw damagedFront();
  return front;
}
