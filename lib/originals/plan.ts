// Decides, before anything is written, which of an input's bytes its values can stand for.
import { type DType, itemSizeOf } from "../array/dtype.js";
import { throwIfAborted } from "../array/errors.js";
import { elementCount, type Shape } from "../array/shape.js";
import { gzipHeaderLength } from "../compression/deflate/gzip-header.js";
import { type ByteSource, readBytes } from "../io/source.js";
import type { ArrayReader } from "../stream/reader.js";
import type { Contents, Extent, FileRuns, Run } from "../stream/runs.js";
import { type Compressed, extentsBetween, lengthOf, METHODS, type Stretch, Student } from "./compressed.js";
import type { StudyOptions } from "./deflate/study.js";
import { isValidForm, MAX_FORM_BYTES, rowsOf, storedCountOf } from "./form.js";
import { passesOf } from "./interlace.js";
import { RunList } from "./run-list.js";
import { formOf, partLengthOf, storedLengthOf } from "./split.js";

/** By member. The main array's name is undefined. */
export type Arrays = ReadonlyMap<string | undefined, { dtype: DType; shape: Shape }>;

const ZLIB_HEADER_BYTES = 2;
const LONGEST_GZIP_HEADER = 2 ** 17;
/** Bytes that cannot be made again are stored beside their values, which is worth it for a thumbnail and not for more. */
const MAX_DOUBLED_SHARE = 0.1;

const isMethod = (name: string): name is keyof typeof METHODS => Object.hasOwn(METHODS, name);

/** A compressed run, as a stream that holds a bare one. */
export function asCompressed(run: Run, dtype: DType): Compressed {
  const { position, length, more = [], skip = 0, recipe } = run;
  const bare = { ...recipe, compression: undefined, isBitReversed: undefined };
  const form = formOf(run, dtype);
  const size = storedLengthOf(form, dtype);
  const all = [{ position, length }, ...more];
  const extents = extentsBetween(all, recipe.compression === "zlib" ? ZLIB_HEADER_BYTES : 0);
  const whole = { ...run, position: skip, length: size, more: undefined, recipe: bare };
  const inner = recipe.isInterlaced ? [...passesOf(whole, dtype)] : [whole];
  return {
    position: extents[0]?.position ?? position,
    extents,
    method: METHODS[recipe.compression as keyof typeof METHODS],
    isBitReversed: recipe.isBitReversed,
    size: skip + lengthOf(inner),
    rowBytes: rowsOf({ ...form, rowLength: recipe.rowLength }, dtype).rowBytes,
    inner,
  };
}

function deflateAt(extents: Extent[], size: number): Omit<Compressed, "inner"> {
  return { position: extents[0].position, extents, method: METHODS.deflate, size, rowBytes: 1 };
}

function isSound(run: Run, { dtype, shape }: { dtype: DType; shape: Shape }): boolean {
  const form = formOf(run, dtype);
  const { start, shape: lengths } = run.box;
  return (
    isValidForm(form, dtype, shape.length) &&
    shape.every((length, axis) => start[axis] >= 0 && start[axis] + lengths[axis] <= length) &&
    partLengthOf(form, dtype) * itemSizeOf(dtype) <= MAX_FORM_BYTES / 2 &&
    (run.recipe.compression !== undefined || storedLengthOf(form, dtype) <= run.length)
  );
}

function* byPosition(runs: Iterable<Run>, streams: readonly Compressed[]): Generator<Stretch> {
  let next = 0;
  for (const run of runs) {
    while (next < streams.length && streams[next].position < run.position) yield streams[next++];
    yield run;
  }
  yield* streams.slice(next);
}

/** Counts the values that an original holds in full. If it comes back identical, the archive has those values right. */
export class Coverage {
  readonly #counts = new Map<string | undefined, number>();

  constructor(private readonly arrays: Arrays) {}

  add({ member, box, recipe }: Run): void {
    if (recipe.bits || recipe.usedBits || recipe.shift) return;
    const count = storedCountOf({ shape: box.shape, steps: recipe.steps });
    this.#counts.set(member, (this.#counts.get(member) ?? 0) + count);
  }

  hasAllOf(member: string | undefined): boolean {
    return (this.#counts.get(member) ?? 0) === elementCount(this.arrays.get(member)?.shape ?? []);
  }
}

export class Plan {
  /** Each file's stretches by position, and the files in the order of their values. */
  readonly files = new Map<string | undefined, Iterable<Stretch>>();
  readonly student: Student;
  /** Stored bytes of values: all of them, and by compression those that cannot be made again. */
  #valueBytes = 0;
  readonly #doubled = new Map<string, number>();
  readonly #wrapped = new Set<string | undefined>();
  /** The values that are certain to stand for bytes. */
  readonly shown: Coverage;

  constructor(
    readonly arrays: Arrays,
    private readonly options: StudyOptions,
  ) {
    this.student = new Student(options);
    this.shown = new Coverage(arrays);
  }

  /** `main` is the name that the reader has for its own array. */
  async add(fileRuns: FileRuns, main: string | undefined): Promise<void> {
    this.files.set(fileRuns.file, await this.#stretchesOf(fileRuns, main, 0));
  }

  async #stretchesOf(contents: Contents, main: string | undefined, depth: number): Promise<Iterable<Stretch>> {
    const runs = await this.#soundRuns(contents.runs, main);
    const streams: Compressed[] = [];
    for await (const stream of contents.streams ?? []) {
      const { position, length, more = [], contentSize } = stream;
      const inner = await this.#stretchesOf(stream, main, depth + 1);
      streams.push({ ...deflateAt([{ position, length }, ...more], contentSize), inner });
    }
    // A run may lie in a stream that is kept as it is, or be overlapped by one.
    const isCertain = depth === 0 && streams.length === 0;
    if (isCertain) for (const run of runs) if (!run.recipe.compression) this.shown.add(run);
    streams.sort((a, b) => a.position - b.position);
    return streams.length === 0 ? runs : { [Symbol.iterator]: () => byPosition(runs, streams) };
  }

  async #soundRuns(runs: Contents["runs"], main: string | undefined): Promise<RunList> {
    const kept = new RunList();
    for await (const given of runs) {
      const run = main !== undefined && given.member === main ? { ...given, member: undefined } : given;
      const array = this.arrays.get(run.member);
      if (!array || run.length === 0) continue;
      throwIfAborted(this.options.signal);
      const { compression } = run.recipe;
      const length = run.length + lengthOf(run.more ?? []);
      const canBeMade = !compression || isMethod(compression);
      this.#valueBytes += length;
      if (!canBeMade || !isSound(run, array)) {
        this.#double(compression ?? "an unusual layout", length);
        continue;
      }
      kept.add(compression ? run : { ...run, length: storedLengthOf(formOf(run, array.dtype), array.dtype) });
    }
    return kept;
  }

  #double(compression: string, length: number): void {
    this.#doubled.set(compression, (this.#doubled.get(compression) ?? 0) + length);
  }

  /** How too many of the values are stored for the original to be worth keeping, if they are. */
  get obstacle(): string | undefined {
    const doubled = [...this.#doubled].sort(([, a], [, b]) => b - a);
    const total = doubled.reduce((sum, [, length]) => sum + length, 0);
    return total > MAX_DOUBLED_SHARE * this.#valueBytes ? doubled[0][0] : undefined;
  }

  /**
   * Takes a gzip wrapper into the plan. `source` has the file's own bytes.
   * If the wrapper is kept, the cutter is to be given those bytes, and not the wrapper's content.
   */
  async study(
    file: string | undefined,
    source: ByteSource,
    wrapped: ArrayReader["wrapped"],
  ): Promise<{ isWrapperKept: boolean }> {
    if (wrapped?.wrapper !== "gzip") return { isWrapperKept: false };
    if (this.#wrapped.has(file)) return { isWrapperKept: true };
    const position = gzipHeaderLength(await readBytes(source, 0, Math.min(source.size, LONGEST_GZIP_HEADER)));
    if (!position) return { isWrapperKept: false };
    const stream = deflateAt([{ position, length: source.size - position }], wrapped.source.size);
    this.files.set(file, [{ ...stream, isGzip: true, inner: this.files.get(file) ?? [] }]);
    this.#wrapped.add(file);
    return { isWrapperKept: true };
  }

  dtypeOf(member: string | undefined): DType {
    return this.arrays.get(member)?.dtype ?? "uint8";
  }
}
