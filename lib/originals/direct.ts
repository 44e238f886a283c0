// A large file whose values lie bare and in order is hashed just once. Its values go from the hash to the workers, who
// compare what they wrote with those very bytes. That leaves the file's other bytes, and their places, to be checked here.
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { sameBytes, swapByteOrder } from "../array/bytes.js";
import { dtypeInfo } from "../array/dtype.js";
import { throwIfAborted } from "../array/errors.js";
import type { ArrayHeader } from "../array/ndarray.js";
import { type Box, runsOf } from "../array/selecting/box.js";
import { byteLengthOf, elementCount, unravelIndex } from "../array/shape.js";
import { readBytes } from "../io/source.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import type { ArrayReader } from "../stream/reader.js";
import type { Extent } from "../stream/runs.js";
import type { Stretch } from "./compressed.js";
import type { Digester } from "./digest.js";
import { type Form, FormMaker } from "./form.js";
import { filesIn, type Listing } from "./listing.js";
import { type Part, PartReader } from "./part-reader.js";
import { partsOf, type RestoreOptions, Restorer } from "./restore.js";
import { formOf } from "./split.js";
import { MemberValues } from "./values.js";

/** The other bytes are hashed three times, so the values must be most of the file. */
const LEAST_SHARE = 0.5;
/** Each stretch takes a read of its own, so many short ones are better left to the reader. */
const LEAST_MEAN_BYTES = 2 ** 16;
/** A worker's jobs last about as long as it takes to hash this much. */
const STEP_BYTES = 2 ** 22;
const SPOT_CHECKS = 8;
const SPOT_VALUES = 4096;

/** The stretches of a file that, one after another, are all of an array's values. */
class Layout {
  readonly extents: Extent[] = [];
  bigEndian?: boolean;
  #bytes = 0;

  constructor(private readonly header: Pick<ArrayHeader, "dtype" | "shape">) {}

  /** False unless the box holds the next values, as they are or in the other byte order, and lies further on. */
  add(position: number, box: Box, { shape, bigEndian = false, ...steps }: Form): boolean {
    const { itemSize } = dtypeInfo(this.header.dtype);
    const { length, starts } = runsOf(box, this.header.shape);
    const [first] = starts;
    const last = this.extents.at(-1);
    const end = last ? last.position + last.length : 0;
    this.bigEndian ??= bigEndian;
    if (Object.values(steps).some((step) => step !== undefined) || bigEndian !== this.bigEndian) return false;
    if (length !== elementCount(shape) || first * itemSize !== this.#bytes || position < end) return false;
    if (last && position === end) last.length += length * itemSize;
    else this.extents.push({ position, length: length * itemSize });
    this.#bytes += length * itemSize;
    return true;
  }

  get isWhole(): boolean {
    return this.#bytes === byteLengthOf(this.header);
  }
}

export class DirectFile {
  readonly bigEndian: boolean;
  /** The next value's extent, and its place in that. */
  #extent = 0;
  #offset = 0;

  private constructor(
    private readonly layout: Layout,
    private readonly digester: Digester,
  ) {
    this.bigEndian = layout.bigEndian ?? false;
  }

  /** Undefined where the reader's own array does not lie like that. The digester must not have heard any values. */
  static async of(
    reader: ArrayReader,
    stretches: Iterable<Stretch>,
    digester: Digester,
  ): Promise<DirectFile | undefined> {
    const { header } = reader;
    const { size } = digester.source;
    const total = byteLengthOf(header);
    if (reader.wrapped || total < LEAST_SHARE * size) return undefined;
    const layout = new Layout(header);
    for (const run of stretches) {
      if (!("recipe" in run) || run.member !== undefined) continue;
      if (run.recipe.compression || run.recipe.mayDiffer || run.position + run.length > size) return undefined;
      if (!layout.add(run.position, run.box, formOf(run, header.dtype))) return undefined;
    }
    if (!layout.isWhole || total < LEAST_MEAN_BYTES * layout.extents.length) return undefined;
    const file = new DirectFile(layout, digester);
    return (await file.#agreesWith(reader)) ? file : undefined;
  }

  /** Whether the reader gives the values that its runs say, in places from the first to the last. */
  async #agreesWith(reader: ArrayReader): Promise<boolean> {
    const { dtype, shape } = reader.header;
    const { itemSize, wordSize } = dtypeInfo(dtype);
    const { extents } = this.layout;
    for (let spot = 0, next = 0, before = 0; spot < SPOT_CHECKS; spot++) {
      const first = Math.floor((spot / (SPOT_CHECKS - 1)) * (elementCount(shape) - 1));
      while (before + extents[next].length <= first * itemSize) before += extents[next++].length;
      const offset = first * itemSize - before;
      const start = unravelIndex(first, shape);
      const inRow = shape[shape.length - 1] - start[start.length - 1];
      const count = Math.min(SPOT_VALUES, inRow, (extents[next].length - offset) / itemSize);
      const stored = await readBytes(this.digester.source, extents[next].position + offset, count * itemSize);
      if (this.bigEndian) swapByteOrder(stored, wordSize);
      if (!sameBytes(stored, await reader.readBox({ start, shape: shape.map(() => 1).with(-1, count) }))) return false;
    }
    return true;
  }

  /** Reads and hashes the next values, as they are stored. Calls may overlap. */
  async fill(target: Uint8Array): Promise<void> {
    const reads: Promise<void>[] = [];
    for (let filled = 0; filled < target.length;) {
      const { position, length } = this.layout.extents[this.#extent];
      const part = target.subarray(filled, filled + Math.min(STEP_BYTES, length - this.#offset));
      reads.push(this.digester.readValues(part, position + this.#offset));
      filled += part.length;
      this.#offset = (this.#offset + part.length) % length;
      if (this.#offset === 0) this.#extent++;
    }
    await Promise.all(reads);
  }

  /** Whether the archive gives back the bytes that were hashed. Its main array must be known to be what `fill` gave. */
  async isRestoredBy(archive: ArrayReader, listing: Listing, options: RestoreOptions): Promise<boolean> {
    const [entry, ...others] = filesIn(listing.entries);
    const { digest, otherBytesSha256 } = this.digester;
    if (others.length > 0 || entry.content || entry.sha256 !== digest?.sha256) return false;
    const values = new MemberValues(archive, listing.shape);
    const parts = new PartReader(partsOf(archive), values);
    const restorer = new Restorer(entry, parts, options);
    const maker = new FormMaker();
    const bytesOf = (part: Part): Pieces => {
      if (part.kind === "bytes") return parts.bytes(part.length);
      return part.kind === "values" ? restorer.values(part, maker) : restorer.compressed(part);
    };
    const layout = new Layout({ dtype: archive.header.dtype, shape: listing.shape });
    const otherBytes = createHash("sha256");
    let position = 0;
    try {
      for (let part; (part = await parts.next());) {
        if (part.kind === "values" && part.form.member === undefined) {
          if (part.patch.length > 0 || !layout.add(position, part.box, part.form)) return false;
          position += part.length;
          continue;
        }
        for await (const piece of bytesOf(part)) {
          throwIfAborted(options.signal, archive.name);
          otherBytes.update(piece);
          position += piece.length;
        }
      }
    } finally {
      await values.close().finally(() => parts.close());
    }
    const hasSize = position === entry.size && position === digest.size;
    const hasLayout = layout.bigEndian === this.bigEndian && isDeepStrictEqual(layout.extents, this.layout.extents);
    return hasSize && hasLayout && otherBytes.digest("hex") === otherBytesSha256;
  }
}
