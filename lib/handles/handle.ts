import { type DType, itemSizeOf, type RecordField } from "../array/dtype.js";
import { asRawArrayError, invalid, RawArrayError, throwIfAborted } from "../array/errors.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import { fingerprint, isPlainObject } from "../array/metadata.js";
import { noiseRecordOf } from "../array/noise/record.js";
import { type NdArray, toNdArray } from "../array/ndarray.js";
import { type Block, isNdArray, isPacked } from "../array/values/blocks.js";
import { encodeValues } from "../array/values/encode.js";
import type { Values } from "../array/values/nested.js";
import type { ElementType } from "../array/records.js";
import { copySelection, type Index, type Selection } from "../array/selecting/selection.js";
import { byteLengthOf, elementCount, type Shape } from "../array/shape.js";
import type { ArrayReader } from "../stream/reader.js";
import type { ProgressOptions } from "../stream/progress.js";
import { readArray } from "../stream/read-array.js";
import { bytesOf } from "../array/bytes.js";
import type { ReadCodeOptions } from "../ops/readcode.js";
import type { ArchiveOptions, Rows, UserFiles } from "../edit/local.js";
import type { Backing } from "./backing/backing.js";
import { MetadataMap } from "./metadata-map.js";
import { checkedMode, type CopyOptions, type Mode } from "./options.js";
import { encodeRows, forEachItem, isIterable } from "./rows.js";

/** What arrays and ragged arrays have in common. Calls run in the order in which they are made. */
export abstract class Handle<T extends DType = DType> {
  readonly dtype: T;
  /** The named parts of a record dtype. */
  readonly fields?: readonly RecordField[];
  readonly metadata: MetadataMap;
  /** @internal */
  readonly backing: Backing;
  /** @internal */
  protected readonly rowShape: Shape;

  /** @internal */
  constructor(backing: Backing) {
    const { dtype, shape, fields, quantization } = backing.type;
    this.backing = backing;
    this.dtype = (quantization && !backing.options.integers ? quantization.dtype : dtype) as T;
    this.fields = fields;
    this.rowShape = shape.slice(1);
    this.metadata = new MetadataMap(backing);
  }

  abstract readonly ragged: boolean;
  abstract get shape(): readonly (number | null)[];

  /** The path or URL. */
  get path(): string {
    return this.backing.name;
  }

  /** Such as "darr", "ra" or "flat". */
  get format(): string {
    return this.backing.current.format;
  }

  get mode(): Mode {
    return this.backing.mode;
  }

  get ndim(): number {
    return this.shape.length;
  }

  /** The number of rows, or of subarrays. */
  get length(): number {
    return this.shape[0] ?? 1;
  }

  /** The number of values. */
  get size(): number {
    return elementCount(this.backing.current.header.shape);
  }

  get itemSize(): number {
    return itemSizeOf(this.dtype);
  }

  /** What the values would take in memory. */
  get byteLength(): number {
    return byteLengthOf({ dtype: this.dtype, shape: [this.size] });
  }

  /** Your own files in a darr folder. */
  get files(): UserFiles {
    return this.backing.services().files();
  }

  /** Writes values over a selection, spreading them over it as NumPy does. Values that do not fit are refused. */
  async set(selection: Selection, values: Values): Promise<void> {
    if (arguments.length > 2) throw this.#tooMany("set([row, column], value)");
    await this.backing.changes().set(this.indices(selection), this.encode(values, this));
  }

  /** Adds a row or several, or one subarray. They are on disk after `flush` or `close`, if not before. */
  async append(values: Values): Promise<void> {
    if (arguments.length > 1) throw this.#tooMany("append([first, second])");
    const appending = this.backing.changes().append(this.#rows(values));
    if (appending) await appending;
  }

  /** Appends each item. If the iterable throws, the items before that stay. */
  async extend(
    items: Values | Iterable<Values> | AsyncIterable<Values>,
    options: { signal?: AbortSignal } = {},
  ): Promise<void> {
    const changes = this.backing.changes();
    throwIfAborted(options.signal, this.path);
    if (isPacked(items) && !this.ragged) return this.append(items);
    if (isPacked(items) || !isIterable(items)) {
      const message = "extend() takes a list or an iterable; append() takes one item";
      throw invalid(message, this.path);
    }
    if (Array.isArray(items)) {
      await Promise.all(items.map((item) => this.#rows(item)).map((rows) => changes.append(rows)));
      return;
    }
    await changes.exclusively(() =>
      forEachItem(items, (item) => {
        throwIfAborted(options.signal, this.path);
        return changes.append(this.#rows(item));
      }),
    );
  }

  /** Keeps the first `length` rows or subarrays; a negative length drops that many from the end. */
  async truncate(length: number): Promise<void> {
    await this.backing.changes().truncate(length);
  }

  /** Resolves once every change made before it is on disk. */
  flush(): Promise<void> {
    return this.backing.flush();
  }

  /** Catches up with what others have appended, truncated or put in the metadata. */
  refresh(): Promise<void> {
    return this.backing.refresh();
  }

  /** Going back to "r" flushes, and lets other writers in. */
  async setMode(mode: Mode): Promise<void> {
    await this.backing.setMode(checkedMode(mode));
  }

  /** Writes the array and its metadata in any format, with a cast if `dtype` is given. */
  async copy(path: string, options: CopyOptions = {}): Promise<void> {
    warnOfSlips("copy", options, this.backing.options.onWarning);
    await this.backing.services().copy(path, options);
  }

  /** Packs a darr folder, with your own files, into a tar archive: by default PATH.tar.xz. Gives its path. */
  archive(options?: ArchiveOptions): Promise<string>;
  archive(path: string | undefined, options?: ArchiveOptions): Promise<string>;
  async archive(first?: string | ArchiveOptions, second?: ArchiveOptions): Promise<string> {
    warnOfSlips("archive", second ?? first, this.backing.options.onWarning);
    if (first === undefined || typeof first === "string") return this.backing.services().archive(first, second ?? {});
    if (isPlainObject(first) && second === undefined) return this.backing.services().archive(undefined, first);
    const message = "archive() takes a path as text, options, or both in that order";
    throw invalid(message, this.path);
  }

  /** Code that reads the array in another language. */
  async readCode(language: string, options: ReadCodeOptions = {}): Promise<string> {
    return this.backing.services().readCode(language, options);
  }

  /** The languages that `readCode` has for this array. */
  async readCodeLanguages(): Promise<string[]> {
    return this.backing.services().readCodeLanguages();
  }

  /** Removes the array from disk and closes the handle. A folder that holds other files is refused. */
  async delete(): Promise<void> {
    await this.backing.changes().delete();
  }

  /** Flushes and lets go of the files. */
  close(): Promise<void> {
    return this.backing.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  toString(): string {
    const shape = this.shape.map((length) => length ?? "*").join(", ");
    const type = this.fields
      ? `{ ${this.fields.map(({ name, dtype }) => `${name}: ${dtype}`).join(", ")} }`
      : this.dtype;
    const state = this.backing.isClosed ? "closed" : this.mode;
    return `${this.ragged ? "RaggedArray" : "StoredArray"} ${type} [${shape}] (${this.format}, ${state}) ${this.path}`;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal The metadata belongs to the whole array, so a part comes without it. */
  protected async load(reader: ArrayReader, slice: Index[], options?: ProgressOptions): Promise<NdArray<T>> {
    this.named(() => checkOptions(options, "get([row, column]) for several indices"));
    const { limits, integers } = this.backing.options;
    const { dtype, shape, fields, quantization, data } = await readArray(reader, {
      ...options,
      limits,
      integers,
      slice,
    });
    return toNdArray({ dtype, shape, fields, quantization }, bytesOf(data)) as NdArray<T>;
  }

  /** @internal */
  protected indices(selection?: Selection): Index[] {
    return this.named(() => copySelection(selection));
  }

  /** @internal */
  protected encode(values: Values, type: ElementType): Block {
    this.#checkStep(values);
    return { ...this.named(() => encodeValues(values, type)), isBare: ArrayBuffer.isView(values) };
  }

  #tooMany(example: string): RawArrayError {
    return invalid(`too many arguments; write ${example}`, this.path);
  }

  /** @internal Makes the errors of `work` name this array. */
  protected named<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw asRawArrayError(error, this.path, "INVALID_ARGUMENT");
    }
  }

  /** Counts of one step would be other values in an array of another. */
  #checkStep(values: unknown): void {
    this.#checkNoise(values);
    const own = this.backing.type.quantization;
    const given = own && isNdArray(values) ? values.quantization : undefined;
    if (!own || !given || given.step === own.step) return;
    const message = `counts steps of ${own.step}, and the values count steps of ${given.step}; quantize them with its step`;
    throw new RawArrayError("MISMATCH", message, { file: this.path });
  }

  /** An array's record bounds the error of all its values, so none may join it that were rounded with other steps. */
  #checkNoise(values: unknown): void {
    const given = isNdArray(values) ? noiseRecordOf(values) : undefined;
    const own = given && noiseRecordOf(this.backing.current.header);
    if (own?.largestError === undefined || fingerprint(given) === fingerprint(own)) return;
    const message =
      'records how far its values were rounded, and these were rounded with other steps; add them unrounded, or delete the metadata entry "roundedToNoise" first';
    throw new RawArrayError("MISMATCH", message, { file: this.path });
  }

  #rows(values: unknown): Rows {
    this.#checkStep(values);
    return this.named(() => encodeRows(values, this, this.rowShape));
  }
}
