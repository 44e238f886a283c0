// The start of a packed file: the RA header, the state that a commit rewrites, and the identity that never changes.
import { concatBytes, dataViewOf } from "../../../array/bytes.js";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { encodeFields } from "../../../array/fields.js";
import { checkLimit, type LimitOptions } from "../../../array/limits.js";
import { sameShape, type Shape } from "../../../array/shape.js";
import { crc32 } from "../../../codecs/crc32.js";
import { PACKED_CODECS, type PackedCodec } from "../../../codecs/tiling.js";
import { dataOffsetOf, encodeHeader, type RaHeader } from "../header.js";
import { bytesAt, bytesUpTo, type Extent, type Reading, requireSize, uint64At } from "../reading.js";
import { withRows } from "../tiles/chunks.js";
import { Fields } from "./fields.js";

export const VERSION = 2;

/** The array is at most one chunk, and the file has nothing else: no commit follows. */
export const BARE = 1;
/** The header's first length is 0, and the commit has the true one. */
export const UNCOUNTED = 2;
/** It was changed after it was first written, so it holds records that no longer count. */
export const CHANGED = 4;
/** A writer is at work, or died. What follows the data is unfinished. */
export const OPEN = 8;
/** What follows the data is parity. */
export const PARITY = 16;

/** The version, the codec, the flags, the epoch (4 bytes), the floor (8) and the checksum (4). */
const STATE_BYTES = 19;
const CHECKSUM_AT = 15;

/** What the checksum of every record depends on. */
export interface Identity {
  /** For an array within another file, the label of its section. */
  part: Uint8Array;
  /** A description with what the values mean. */
  meaning: Uint8Array;
  /** The tile's lengths along all axes but the first. */
  rowTile: Shape;
}

/** What truncation leaves behind, so that a salvage can tell a chunk that counts from one that was cut off. */
export interface History {
  /** How often the array was truncated. */
  epoch: number;
  /** No truncation touched the rows before this. */
  floor: number;
}

export interface Front extends Identity, History {
  header: RaHeader;
  codec: PackedCodec;
  flags: number;
  /** As stored. */
  identity: Uint8Array;
  seed: number;
}

const seedOf = (header: RaHeader, identity: Uint8Array): number =>
  crc32(identity, crc32(encodeHeader({ ...header, size: 0, shape: withRows(header.shape, 0) })));

export const frontLength = ({ header, identity }: Front): number =>
  dataOffsetOf(header) + STATE_BYTES + identity.length;

export function newFront(header: RaHeader, codec: PackedCodec, flags: number, given: Identity): Front {
  const tile = sameShape(given.rowTile, header.shape.slice(1)) ? [] : given.rowTile;
  const identity = encodeFields([encodeFields([given.part, given.meaning, ...tile])]);
  return { ...given, header, codec, flags, epoch: 0, floor: 0, identity, seed: seedOf(header, identity) };
}

function checksumOf(header: RaHeader, state: Uint8Array, identity: Uint8Array): number {
  return crc32(identity, crc32(state.subarray(0, CHECKSUM_AT), crc32(encodeHeader(header))));
}

export function encodeFront({ header, codec, flags, epoch, floor, identity }: Front): Uint8Array {
  const state = new Uint8Array(STATE_BYTES);
  state.set([VERSION, PACKED_CODECS.indexOf(codec), flags]);
  dataViewOf(state).setUint32(3, epoch, true);
  dataViewOf(state).setBigUint64(7, BigInt(floor), true);
  dataViewOf(state).setUint32(CHECKSUM_AT, checksumOf(header, state, identity), true);
  return concatBytes([encodeHeader(header), state, identity]);
}

export function unknownFeature(what: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `is packed with ${what}; it is damaged, or a later rawarray may read it`);
}

export const damagedFront = (): RawArrayError => corrupt("its header is damaged: the checksum does not match");

/** With `lenient`, a failed checksum is let pass, for those who check each record themselves. */
export function* readFront(
  file: Extent,
  header: RaHeader,
  options: LimitOptions & { lenient?: boolean } = {},
): Reading<Front & { isIntact: boolean }> {
  const start = dataOffsetOf(header) + STATE_BYTES;
  const state = yield* bytesAt(file, dataOffsetOf(header), STATE_BYTES);
  requireSize(file, start + 3);
  const prefix = new Fields(yield* bytesUpTo(file, start, 8));
  const length = prefix.number() + prefix.position;
  requireSize(file, start + length);
  checkLimit("maxMetadataBytes", length - prefix.position - 2, "the metadata's size in bytes", options);
  const identity = yield { position: start, length };
  const isIntact = dataViewOf(state).getUint32(CHECKSUM_AT, true) === checksumOf(header, state, identity);
  if (!isIntact && !options.lenient) throw damagedFront();
  const [, codecNumber, flags] = state;
  if (isIntact && flags >= 2 * PARITY) throw unknownFeature(`the unknown container flag bit ${31 - Math.clz32(flags)}`);
  if (isIntact && codecNumber >= PACKED_CODECS.length) throw unknownFeature(`the unknown codec number ${codecNumber}`);
  const fields = new Fields(identity.subarray(prefix.position));
  const part = fields.bytes();
  const meaning = fields.bytes();
  const row = header.shape.slice(1);
  const rowTile = fields.rest.length > 0 ? fields.list(() => fields.number(), row.length) : row;
  if (fields.rest.length > 0 || rowTile.some((each, axis) => each === 0 && row[axis] > 0)) throw damagedFront();
  const history = { epoch: dataViewOf(state).getUint32(3, true), floor: uint64At(state, 7) };
  const codec = PACKED_CODECS[codecNumber] ?? "balanced";
  return {
    header,
    codec,
    flags,
    ...history,
    part,
    meaning,
    rowTile,
    identity,
    seed: seedOf(header, identity),
    isIntact,
  };
}
