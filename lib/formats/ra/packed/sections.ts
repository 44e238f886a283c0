// What a file holds beside its chunks. A section is bytes in pieces, or a whole packed file.
import { concatBytes } from "../../../array/bytes.js";
import { type DType, isDType } from "../../../array/dtype.js";
import { corrupt } from "../../../array/errors.js";
import { encodeFields, type Field } from "../../../array/fields.js";
import type { Shape } from "../../../array/shape.js";
import { decodeBytes } from "../../../codecs/bytes.js";
import { FRAME_BYTES, openFrame, peekFrame, PIECE } from "../../../codecs/frame.js";
import { type ByteRange, bytesAt, type Extent, isDamage, type Reading } from "../reading.js";
import { Fields, malformed } from "./fields.js";

/** The types of section. A reader may skip one that it does not know if its type is odd. */
export const [DESCRIPTION, INDICES, FRONT_COPY, MEMBER, ORIGINAL, SPARE_DESCRIPTION] = [0, 2, 1, 3, 5, 7];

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

/** Reads a section's pieces in turn. */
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

  /** The bytes are the caller's to keep. */
  *next(): Reading<Uint8Array> {
    try {
      return yield* this.#read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      throw corrupt(`its ${nounOf(this.section)} is damaged; \`rawarray repair\` saves what is intact`);
    }
  }

  *#read(): Reading<Uint8Array> {
    const { file, seed, section } = this;
    const left = section.position + section.length - this.#position;
    const start = yield* bytesAt(file, this.#position, Math.min(left, FIRST_READ_BYTES));
    const { length = Infinity } = peekFrame(start) ?? {};
    const contentLength = Math.min(PIECE_BYTES, section.contentLength - this.#number * PIECE_BYTES);
    const label = pieceLabel(section, contentLength);
    this.isAtEnd = contentLength < PIECE_BYTES;
    if (length > Math.min(left, FRAME_BYTES + label.length + contentLength) || this.isAtEnd !== (length === left)) {
      throw malformed();
    }
    const frame = length > start.length ? yield* bytesAt(file, this.#position, length) : start.subarray(0, length);
    this.#position += length;
    const packed = openFrame(frame, { kind: PIECE, number: this.#number++, seed, label });
    return new Uint8Array(decodeBytes(packed, contentLength));
  }
}

export function* readWholeSection(file: Extent, seed: number, section: SectionEntry): Reading<Uint8Array> {
  const [cursor, pieces] = [new PieceCursor(file, seed, section), [] as Uint8Array[]];
  while (!cursor.isAtEnd) pieces.push(yield* cursor.next());
  return pieces.length > 1 ? concatBytes(pieces) : pieces[0];
}
