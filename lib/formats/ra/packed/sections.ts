// What a file holds beside its chunks. A section is bytes in pieces, or a whole packed file.
import { concatBytes } from "../../../array/bytes.js";
import { type DType, isDType } from "../../../array/dtype.js";
import { corrupt } from "../../../array/errors.js";
import { encodeFields, type Field } from "../../../array/fields.js";
import type { Shape } from "../../../array/shape.js";
import { FRAME_BYTES, openFrame, peekFrame, PIECE, type Place } from "../../../codecs/frame.js";
import { decodePiece } from "../../../codecs/piece.js";
import { type ByteRange, bytesAt, type Extent, isDamage, type Reading } from "../reading.js";
import { Fields, malformed } from "./fields.js";

/** The types of section. A reader may skip one that it does not know if its type is odd. */
export const DESCRIPTION = 0;
export const INDICES = 2;
export const FRONT_COPY = 1;
export const MEMBER = 3;
export const ORIGINAL = 5;
export const SPARE_DESCRIPTION = 7;

export const SECTION_NOUNS: Record<number, string> = {
  [DESCRIPTION]: "metadata",
  [INDICES]: "indices",
  [FRONT_COPY]: "copy of the header",
  [SPARE_DESCRIPTION]: "copy of the metadata",
  [MEMBER]: "member",
  [ORIGINAL]: "record of the original file",
};

/** They are read only by a salvage, and to check them. */
export const isSpare = ({ type }: SectionName): boolean => type === FRONT_COPY || type === SPARE_DESCRIPTION;

/** Every piece holds this much, but for the last, which holds less. */
export const PIECE_BYTES = 2 ** 23;
/** Most pieces are shorter than this, and then take one read. */
const FIRST_READ_BYTES = 2 ** 18;

export interface SectionName {
  /** The position at which it was written. */
  id: number;
  type: number;
  name: string;
}

export interface SectionEntry extends SectionName, ByteRange {
  /** Of the bytes that its pieces hold. */
  contentLength: number;
  /** For a member, its type and shape. */
  note: Uint8Array;
}

export const sectionLabel = ({ id, type, name }: SectionName): Uint8Array => encodeFields([id, type, name]);

export const pieceLabel = ({ id, type, name }: SectionName, length: number): Uint8Array =>
  encodeFields([id, type, name, length]);

export const readSectionName = (fields: Fields): SectionName => ({
  id: fields.number(),
  type: fields.number(),
  name: fields.text(),
});

export const nounOf = ({ type, name }: SectionName): string =>
  `${SECTION_NOUNS[type] ?? `section of type ${type}`}${name && ` ${JSON.stringify(name.slice(0, 80))}`}`;

export function sectionFields(sections: readonly SectionEntry[]): Field[] {
  const fieldsOf = ({ id, type, name, length, contentLength, note }: SectionEntry): Field[] => {
    return [id, type, name, length, contentLength, note];
  };
  return [sections.length, ...sections.flatMap(fieldsOf)];
}

export function readSections(fields: Fields, end: number): SectionEntry[] {
  return fields.list(() => {
    const name = readSectionName(fields);
    const length = fields.number(end - name.id);
    return { ...name, position: name.id, length, contentLength: fields.number(), note: fields.bytes() };
  });
}

export const memberNote = ({ dtype, shape }: { dtype: DType; shape: Shape }): Uint8Array =>
  encodeFields([dtype, shape.length, ...shape]);

export function readMemberNote(note: Uint8Array): { dtype: DType; shape: Shape } {
  const fields = new Fields(note);
  const dtype = fields.text();
  if (!isDType(dtype)) throw malformed();
  return { dtype, shape: fields.list(() => fields.number()) };
}

/** A piece's record, and where it belongs. */
export interface StoredPiece extends Place {
  frame: Uint8Array;
  contentLength: number;
}

/** Says which section the damage is in. Any other error stays as it is. */
export function sectionError(section: SectionName, error: unknown): unknown {
  if (!isDamage(error)) return error;
  return corrupt(`its ${nounOf(section)} is damaged; \`rawarray repair\` saves what is intact`);
}

/** Finds a section's pieces in turn. */
export class PieceCursor {
  isAtEnd = false;
  #number = 0;
  #position: number;

  constructor(
    private readonly file: Extent,
    private readonly seed: number,
    private readonly section: SectionEntry,
  ) {
    this.#position = section.position;
  }

  /** The next piece's bytes, which are the caller's to keep. */
  *next(): Reading<Uint8Array> {
    try {
      const piece = yield* this.nextStored();
      return new Uint8Array(decodePiece(openFrame(piece.frame, piece), piece.contentLength));
    } catch (error) {
      throw sectionError(this.section, error);
    }
  }

  /** The next piece as it is stored. Its checksum is not yet checked. */
  *nextStored(): Reading<StoredPiece> {
    const { position, length, start, ...place } = yield* this.#step(FIRST_READ_BYTES);
    const frame = length > start.length ? yield* bytesAt(this.file, position, length) : start.subarray(0, length);
    return { ...place, frame };
  }

  /** Passes over pieces, reading only the head of each. A wrong step fails the checks of the piece that it leads to. */
  *skip(count: number): Reading<void> {
    for (let skipped = 0; skipped < count; skipped++) yield* this.#step(FRAME_BYTES);
  }

  *#step(readBytes: number): Reading<Omit<StoredPiece, "frame"> & ByteRange & { start: Uint8Array }> {
    const { file, seed, section } = this;
    const position = this.#position;
    const left = section.position + section.length - position;
    const start = yield* bytesAt(file, position, Math.min(left, readBytes));
    const { length = Infinity } = peekFrame(start) ?? {};
    const contentLength = Math.min(PIECE_BYTES, section.contentLength - this.#number * PIECE_BYTES);
    const label = pieceLabel(section, contentLength);
    this.isAtEnd = contentLength < PIECE_BYTES;
    if (length > Math.min(left, FRAME_BYTES + label.length + contentLength) || this.isAtEnd !== (length === left)) {
      throw malformed();
    }
    this.#position += length;
    return { kind: PIECE, number: this.#number++, seed, label, contentLength, position, length, start };
  }
}

export function* readWholeSection(file: Extent, seed: number, section: SectionEntry): Reading<Uint8Array> {
  const cursor = new PieceCursor(file, seed, section);
  const pieces: Uint8Array[] = [];
  while (!cursor.isAtEnd) pieces.push(yield* cursor.next());
  return pieces.length > 1 ? concatBytes(pieces) : pieces[0];
}
