// Parses and checks the section "parts", from its start or from any place that was passed before.
import type { Box } from "../array/selecting/box.js";
import { itemSizeOf } from "../array/dtype.js";
import { elementCount } from "../array/shape.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import { COMPRESSORS } from "./compressed.js";
import { type Form, isValidForm, MAX_FORM_BYTES, rowsOf } from "./form.js";
import { parseJson } from "./listing.js";
import { damagedOriginal, FieldReader, PART, unzigzag } from "./parts.js";
import type { MemberValues } from "./values.js";

/** A gzip file may hold a zip file of PNGs, and nothing goes deeper. */
const MAX_DEPTH = 3;

/** A place between two parts, with what carries over from those before it. */
export interface Place {
  offset: number;
  form?: Form;
  start: Box["start"];
}

export const FIRST_PLACE: Place = { offset: 0, start: [] };

export interface ValuesPart {
  kind: "values";
  length: number;
  form: Form;
  box: Box;
  filters: Uint8Array;
  patch: Uint8Array;
}

export interface CompressedPart {
  kind: "compressed";
  /** Undefined where only making it tells. */
  length?: number;
  compressor: (typeof COMPRESSORS)[number];
  isBitReversed: boolean;
  hints: Uint8Array;
  /** How many of the compressor's bytes are used. */
  used: number;
  gaps: { after: number; bytes: Uint8Array }[];
}

/** `length` is what it gives. Plain bytes and a compressed part's sequence are left for the caller to take or to skip. */
export type Part = { kind: "bytes"; length: number } | ValuesPart | CompressedPart;

export class PartReader {
  #fields: FieldReader;
  /** Where in the section `#fields` began. */
  #origin: number;
  #form?: Form;
  #start: Box["start"];

  constructor(
    private readonly sectionFrom: (offset: number) => Pieces,
    readonly values: MemberValues,
    { offset, form, start } = FIRST_PLACE,
  ) {
    this.#fields = new FieldReader(sectionFrom(offset));
    this.#origin = offset;
    this.#form = form;
    this.#start = start;
  }

  get place(): Place {
    return { offset: this.#origin + this.#fields.position, form: this.#form, start: this.#start };
  }

  /**
   * Undefined at the end of a sequence. `depth` counts the compressed parts around it, and `later` takes
   * the further hints of the nearest.
   */
  async next(depth = 0, later?: Uint8Array[]): Promise<Part | undefined> {
    for (;;) {
      const kind = await this.#fields.number();
      if (kind === PART.end) return undefined;
      if (kind === PART.bytes) return { kind: "bytes", length: await this.#fields.number() };
      if (kind === PART.values && this.#form) return this.#readValues(this.#form);
      if (kind === PART.compressed && depth < MAX_DEPTH) return this.#readCompressed();
      if (kind === PART.form) await this.#readForm();
      else if (kind !== PART.hints || depth === 0) throw damagedOriginal("has a part that is not valid");
      else if (later) later.push(await this.#fields.bytes());
      else await this.skipBytes(await this.#fields.number());
    }
  }

  bytes(length: number): Pieces {
    return this.#fields.parts(length);
  }

  async skipBytes(length: number): Promise<void> {
    if (length <= (await this.#fields.peek(0)).length) return void (await this.#fields.take(length));
    await this.#fields.close();
    this.#origin += this.#fields.position + length;
    this.#fields = new FieldReader(this.sectionFrom(this.#origin));
  }

  /** Passes the rest of the part that `next` just gave. */
  async skip(part: Part, depth = 0): Promise<void> {
    if (part.kind === "bytes") await this.skipBytes(part.length);
    else if (part.kind === "compressed") await this.skipSequence(depth + 1);
  }

  async skipSequence(depth = 0): Promise<void> {
    for (let part; (part = await this.next(depth));) await this.skip(part, depth);
  }

  close(): Promise<void> {
    return this.#fields.close();
  }

  async #readForm(): Promise<void> {
    const form = parseJson(await this.#fields.bytes()) as unknown as Form;
    const { reader, shape } = await this.values.of(form.member);
    const { dtype } = reader.header;
    const isValid = isValidForm(form, dtype, shape.length);
    if (!isValid || elementCount(form.padded ?? form.shape) * itemSizeOf(dtype) > MAX_FORM_BYTES)
      throw damagedOriginal("has a form that is not valid");
    this.#form = form;
  }

  async #readValues(form: Form): Promise<ValuesPart> {
    const fields = this.#fields;
    const { reader, shape } = await this.values.of(form.member);
    const start: number[] = [];
    for (const axis of form.shape.keys()) start.push((this.#start[axis] ?? 0) + unzigzag(await fields.number()));
    this.#start = start;
    const filters = await fields.bytes();
    const patch = await fields.bytes();
    const { rows, rowBytes } = rowsOf(form, reader.header.dtype);
    const isValid =
      start.every((index, axis) => index >= 0 && index + form.shape[axis] <= shape[axis]) &&
      filters.length === (form.predictor === "png" ? rows : 0);
    if (!isValid) throw damagedOriginal("asks for values that are not there");
    return { kind: "values", length: rows * rowBytes, form, box: { start, shape: form.shape }, filters, patch };
  }

  async #readCompressed(): Promise<CompressedPart> {
    const fields = this.#fields;
    const compressor = COMPRESSORS.at(await fields.number());
    if (!compressor) throw damagedOriginal("has an unknown compression");
    const isBitReversed = (await fields.number()) !== 0;
    const hints = await fields.bytes();
    const used = (await fields.number()) || Infinity;
    const gaps: CompressedPart["gaps"] = [];
    for (let count = await fields.number(); count > 0; count--)
      gaps.push({ after: await fields.number(), bytes: await fields.bytes() });
    const length = used === Infinity ? undefined : gaps.reduce((sum, { bytes }) => sum + bytes.length, used);
    return { kind: "compressed", length, compressor, isBitReversed, hints, used, gaps };
  }
}
