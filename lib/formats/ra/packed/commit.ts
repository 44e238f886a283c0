// The record that ends the data. It says which chunks and sections count.
import { concatBytes, dataViewOf } from "../../../array/bytes.js";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { encodeFields } from "../../../array/fields.js";
import { byteLengthOf } from "../../../array/shape.js";
import { COMMIT, FRAME_BYTES, FRAME_MARKER, MAX_LABEL_BYTES, openFrame, peekFrame } from "../../../codecs/frame.js";
import { dataOffsetOf } from "../header.js";
import { attempt, bytesUpTo, type Extent, type Reading, requireSize } from "../reading.js";
import { filledRows, rowsOf, withRows } from "../tiles/chunks.js";
import { type Entry, entryFields, gridOf, MAX_INDEX_BYTES, placeAt, readEntries, rowsIn } from "./bands.js";
import { Fields, malformed } from "./fields.js";
import { BARE, type Front, frontLength, type History, UNCOUNTED } from "./front.js";
import { readSections, type SectionEntry, sectionFields } from "./sections.js";

export interface Commit extends History {
  rows: number;
  /** No band has more rows. */
  depth: number;
  entries: Entry[];
  sections: SectionEntry[];
  /** The position after it. */
  end: number;
}

/** A commit ends in its own length, so that it can be found from behind. */
const LENGTH_BYTES = 4;
const FIRST_READ_BYTES = 2 ** 11;
/** How many of someone else's bytes may hide the end of a file whose header does not say where that is. */
const SEARCH_BYTES = 2 ** 20;
const MAX_FALSE_COMMITS = 16;

/** The payload of the commit that is written at `position`. */
export function commitPayload(front: Front, commit: Omit<Commit, "end">, position: number): Uint8Array {
  const { rows, depth, epoch, floor, entries, sections } = commit;
  const fields = encodeFields([rows, depth, epoch, floor, ...entryFields(entries), ...sectionFields(sections)]);
  const length = FRAME_BYTES + placeAt(COMMIT, front, position).label.length + fields.length + LENGTH_BYTES;
  // At just the raw length, the loss of one flag bit would make this a valid raw file with other values.
  const rawEnd =
    dataOffsetOf(front.header) + byteLengthOf({ ...front.header, shape: withRows(front.header.shape, rows) });
  const padding = Number(position + length === rawEnd);
  const payload = concatBytes([fields, new Uint8Array(padding + LENGTH_BYTES)]);
  dataViewOf(payload).setUint32(payload.length - LENGTH_BYTES, length + padding, true);
  return payload;
}

/** The commit in a record that was written at `position`. */
export function decodeCommit(front: Front, record: Uint8Array, position: number): Commit {
  const fields = new Fields(openFrame(record, placeAt(COMMIT, front, position)).payload);
  const [rows, depth, epoch, floor] = fields.list(() => fields.number(), 4);
  const entries = readEntries(fields, front, depth);
  const sections = readSections(fields, position);
  const header = { ...front.header, shape: withRows(front.header.shape, rows) };
  if (rowsOf(header) !== rows || rowsIn(entries) !== filledRows(header)) throw malformed();
  return { rows, depth, epoch, floor, entries, sections, end: position + record.length };
}

export function* commitBefore(front: Front, end: number): Reading<Commit> {
  const room = end - frontLength(front);
  if (room < FRAME_BYTES) throw malformed();
  const tail = yield { position: end - Math.min(room, FIRST_READ_BYTES), length: Math.min(room, FIRST_READ_BYTES) };
  const length = dataViewOf(tail).getUint32(tail.length - LENGTH_BYTES, true);
  if (length > Math.min(room, MAX_INDEX_BYTES)) throw malformed();
  const position = end - length;
  if (length <= tail.length) return decodeCommit(front, tail.subarray(tail.length - length), position);
  if (peekFrame(yield { position, length: FRAME_BYTES })?.length !== length) throw malformed();
  return decodeCommit(front, yield { position, length }, position);
}

function* commitNearEnd(file: Extent, front: Front): Reading<Commit | undefined> {
  const start = Math.max(0, file.size - SEARCH_BYTES);
  const tail = yield* bytesUpTo(file, start, SEARCH_BYTES);
  for (let at = 0, tries = 0; tries < MAX_FALSE_COMMITS && (at = tail.indexOf(FRAME_MARKER[0], at + 1)) >= 0;) {
    const claim = peekFrame(tail.subarray(at));
    if (claim?.kind !== COMMIT || at + claim.length > tail.length) continue;
    if (!placeAt(COMMIT, front, start + at).label.every((byte, index) => tail[at + FRAME_BYTES + index] === byte))
      continue;
    const commit = yield* attempt(commitBefore(front, start + at + claim.length));
    if (commit) return commit;
    tries++;
  }
  return undefined;
}

/** What a commit would say of a file that is too small to have one. */
export function impliedCommit(front: Front): Commit {
  const { header } = front;
  const start = frontLength(front);
  const end = dataOffsetOf(header) + header.size;
  const depth = filledRows(header);
  const { count, tileBytes } = gridOf(front, 0, depth);
  if (count > 1 || end < start || end - start > (depth && FRAME_BYTES + MAX_LABEL_BYTES + tileBytes)) {
    throw corrupt(`its header contradicts itself: ${header.size} bytes cannot be ${depth && count} chunks`);
  }
  const entries: Entry[] = depth > 0 ? [{ level: 0, rows: depth, epoch: 0, bounds: [start, end] }] : [];
  return { rows: rowsOf(header), depth, epoch: 0, floor: 0, entries, sections: [], end };
}

export function agreesWith({ rows, epoch, floor }: Commit, front: Front): boolean {
  return (
    (rows === rowsOf(front.header) || (front.flags & UNCOUNTED) !== 0) && epoch === front.epoch && floor === front.floor
  );
}

/** Only the commit that the front points to will do: an earlier one would pass off a cut file as a shorter one. */
export function* readCommit(file: Extent, front: Front): Reading<Commit> {
  const end = dataOffsetOf(front.header) + front.header.size;
  if (end < Infinity) requireSize(file, end);
  if (front.flags & BARE) return impliedCommit(front);
  const commit =
    (yield* attempt(commitBefore(front, Math.min(end, file.size)))) ??
    (end === Infinity ? yield* commitNearEnd(file, front) : undefined);
  const advice = "`rawarray repair` saves what is intact";
  if (!commit && end === Infinity) {
    throw new RawArrayError("TRUNCATED", `is cut short, unfinished or damaged at its end; ${advice}`);
  }
  if (!commit) throw corrupt(`its index is damaged: the checksum does not match; ${advice}`);
  if (!agreesWith(commit, front)) throw corrupt(`its header contradicts its index; ${advice}`);
  return commit;
}
