// The values of a file's arrays, as the cutter and the restorer ask for them: box by box, and mostly in order.
import { type Box, runsOf } from "../array/selecting/box.js";
import { itemSizeOf } from "../array/dtype.js";
import { reverseAxes } from "../array/reverse-axes.js";
import { byteLengthOf, elementCount, sameShape, type Shape, stridesOf, unravelIndex } from "../array/shape.js";
import { type Cursor, valueCursor } from "../stream/bytes/cursor.js";
import { drain } from "../stream/bytes/pieces.js";
import { reversed, type TransposeOptions, transposeStream } from "../stream/transforms/transpose.js";
import { type ArrayReader, type ArrayStream, BLOCK_BYTES } from "../stream/reader.js";
import { damagedOriginal } from "./parts.js";

/** The levels of a pyramid may take turns in a file, and each that is open has buffers. */
const MAX_OPEN_MEMBERS = 4;

/** Boxes whose values, one after another, are `count` of the array's from the one at `first`. */
export function* boxesOfRange(first: number, count: number, shape: Shape): Generator<Box> {
  const strides = stridesOf(shape);
  for (const end = first + count; first < end;) {
    const start = unravelIndex(first, shape);
    const cut = strides.findIndex((stride) => first % stride === 0 && stride <= end - first);
    const steps = Math.min(shape[cut] - start[cut], Math.floor((end - first) / strides[cut]));
    yield { start, shape: shape.map((length, axis) => (axis < cut ? 1 : axis === cut ? steps : length)) };
    first += cut < 0 ? 1 : steps * strides[cut];
  }
}

export class ArrayValues {
  /** Going through the blocks lets a reader work ahead, and needs no copy. */
  readonly #cursor: Cursor;
  readonly #itemSize: number;
  #reversed?: ArrayValues;

  /**
   * `shape` is that of the boxes. The array may have been given another since.
   * Unless `isInOrder`, nothing is read but the boxes, and calls may overlap.
   */
  constructor(
    readonly reader: ArrayStream & Pick<ArrayReader, "readBox">,
    readonly shape = reader.header.shape,
    private readonly isInOrder = true,
  ) {
    this.#cursor = valueCursor(reader);
    this.#itemSize = itemSizeOf(reader.header.dtype);
  }

  /** Moves the cursor to the box, if its values lie together a little way ahead. */
  async #reaches(box: Box): Promise<boolean> {
    if (!this.isInOrder) return false;
    const { length, starts } = runsOf(box, this.shape);
    const [first] = starts;
    const gap = first * this.#itemSize - this.#cursor.position;
    if (length !== elementCount(box.shape) || !(gap >= 0 && gap <= BLOCK_BYTES)) return false;
    if (gap > 0) await drain(this.#cursor.parts(gap));
    return true;
  }

  async #readAnywhere(box: Box): Promise<Uint8Array> {
    const { reader } = this;
    if (sameShape(this.shape, reader.header.shape)) return reader.readBox(box);
    const values = new Uint8Array(elementCount(box.shape) * this.#itemSize);
    const { length, starts } = runsOf(box, this.shape);
    let filled = 0;
    for (const first of starts) {
      for (const part of boxesOfRange(first, length, reader.header.shape)) {
        values.set(await reader.readBox(part), filled);
        filled += elementCount(part.shape) * this.#itemSize;
      }
    }
    return values;
  }

  /** A new buffer. */
  async read(box: Box): Promise<Uint8Array> {
    const length = byteLengthOf({ dtype: this.reader.header.dtype, shape: box.shape });
    if (length === 0) return new Uint8Array(0);
    return (await this.#reaches(box)) ? this.#cursor.fill(new Uint8Array(length)) : this.#readAnywhere(box);
  }

  /** Each piece is valid until the next is asked for, and must not be changed. */
  async *pieces(box: Box): AsyncGenerator<Uint8Array> {
    if (await this.#reaches(box)) yield* this.#cursor.parts(elementCount(box.shape) * this.#itemSize);
    else yield await this.read(box);
  }

  /** The array with its axes reversed. Read in order, it costs one pass, where its boxes might cost one each. */
  reversed(options: TransposeOptions): ArrayValues {
    const { name, header, blocks } = this.reader;
    const stream = transposeStream(
      { name, header: { ...header, shape: this.shape }, blocks: blocks.bind(this.reader) },
      options,
    );
    const readBox = async (box: Box): Promise<Uint8Array> =>
      reverseAxes(await this.read(reversed(box)), box.shape.toReversed(), this.#itemSize);
    return (this.#reversed ??= new ArrayValues({ ...stream, readBox }, stream.header.shape, this.isInOrder));
  }

  async stop(): Promise<void> {
    await this.#cursor.close().finally(() => this.#reversed?.stop());
  }
}

/** Opens members as they are needed. The main reader stays open. */
export class MemberValues {
  readonly #main: ArrayValues;
  /** The least recently used first. */
  readonly #open = new Map<string, [ArrayValues, ArrayReader]>();

  constructor(
    private readonly reader: ArrayReader,
    shape?: Shape,
    private readonly isInOrder = true,
  ) {
    this.#main = new ArrayValues(reader, shape, isInOrder);
  }

  async of(member: string | undefined): Promise<ArrayValues> {
    if (member === undefined) return this.#main;
    const { reader } = this;
    let values = this.#open.get(member);
    if (!values) {
      if (!reader.openMember || !reader.members?.some(({ name }) => name === member))
        throw damagedOriginal(`needs the array ${JSON.stringify(member)}, which is not there`);
      const opened = await reader.openMember(member);
      values = [new ArrayValues(opened, opened.header.shape, this.isInOrder), opened];
    }
    this.#open.delete(member);
    this.#open.set(member, values);
    await this.#closeDownTo(MAX_OPEN_MEMBERS);
    return values[0];
  }

  async #closeDownTo(count: number): Promise<void> {
    for (const [member, [values, reader]] of this.#open) {
      if (this.#open.size <= count) return;
      this.#open.delete(member);
      await values.stop().finally(() => reader.close());
    }
  }

  async close(): Promise<void> {
    await this.#main.stop().finally(() => this.#closeDownTo(0));
  }
}
