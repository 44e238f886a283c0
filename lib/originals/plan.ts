// Decides, before anything is written, which of an input's bytes its values can stand for.
import { hasSignature } from "../array/bytes.js";
import { type DType, itemSizeOf } from "../array/dtype.js";
import { throwIfAborted } from "../array/errors.js";
import { elementCount, type Shape } from "../array/shape.js";
import { type ByteSource, readBytes } from "../io/source.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import type { Contents, FileRuns, Run } from "../stream/runs.js";
import { type Compressed, extentsBetween, lengthOf, METHODS, type Stretch, Student, type Study } from "./compressed.js";
import { isValidForm, MAX_FORM_BYTES, rowsOf, storedCountOf } from "./form.js";
import { passesOf } from "./interlace.js";
import { RunList } from "./run-list.js";
import { formOf, partLengthOf, storedLengthOf } from "./split.js";

/** By member. The main array's name is undefined. */
export type Arrays = ReadonlyMap<string | undefined, { dtype: DType; shape: Shape }>;

const ZLIB_HEADER_BYTES = 2;
/** Bytes that cannot be made again are stored beside their values, which is worth it for a thumbnail and not for more. */
const MAX_DOUBLED_SHARE = 0.1;

const isMethod = (name: string): name is keyof typeof METHODS => Object.hasOwn(METHODS, name);

const isDeflate = (stretch: Stretch): stretch is Run =>
  "recipe" in stretch && ["zlib", "deflate"].includes(stretch.recipe.compression ?? "");

/** A compressed run, as a stream that holds a bare one. */
export function asCompressed(run: Run, dtype: DType): Compressed {
  const { position, length, more = [], skip = 0, recipe } = run;
  const bare = { ...recipe, compression: undefined, isBitReversed: undefined };
  const form = formOf(run, dtype);
  const size = storedLengthOf(form, dtype);
  const all = [{ position, length }, ...more];
  const zlibHeader = recipe.compression === "zlib" ? extentsBetween(all, 0, ZLIB_HEADER_BYTES) : undefined;
  const extents = extentsBetween(all, lengthOf(zlibHeader ?? []));
  const whole = { ...run, position: skip, length: size, more: undefined, recipe: bare };
  const inner = recipe.isInterlaced ? [...passesOf(whole, dtype)] : [whole];
  return {
    position: extents[0]?.position ?? position,
    extents,
    method: METHODS[recipe.compression as keyof typeof METHODS],
    isBitReversed: recipe.isBitReversed,
    zlibHeader,
    size: skip + lengthOf(inner),
    rowBytes: rowsOf({ ...form, rowLength: recipe.rowLength }, dtype).rowBytes,
    inner,
  };
}

/** The deflate data of a gzip file, as a stream that holds these stretches. */
async function withinGzip(source: ByteSource, inner: Iterable<Stretch>): Promise<Compressed | undefined> {
  const [extra, name, comment, checksum] = [4, 8, 16, 2];
  const head = await readBytes(source, 0, Math.min(source.size, 2 ** 17));
  if (!hasSignature(head, "\x1f\x8b\x08")) return undefined;
  let position = head[3] & extra ? 12 + head[10] + 256 * head[11] : 10;
  for (const text of [name, comment]) if (head[3] & text) position = head.indexOf(0, position) + 1;
  if (head[3] & checksum) position += 2;
  if (position < 10) return undefined;
  const extents = [{ position, length: source.size - position }];
  return { position, extents, method: METHODS.deflate, size: 0, rowBytes: 1, inner };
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
  /** The values that are certain to stand for bytes. */
  readonly shown: Coverage;

  constructor(
    readonly arrays: Arrays,
    private readonly options: ReaderOptions & { exact?: boolean },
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
    if (depth === 0) for (const run of runs) if (!run.recipe.compression) this.shown.add(run);
    const streams: Compressed[] = [];
    for await (const stream of contents.streams ?? []) {
      const { position, length, more = [], contentSize } = stream;
      const inner = await this.#stretchesOf(stream, main, depth + 1);
      const extents = [{ position, length }, ...more];
      streams.push({ position, extents, method: METHODS.deflate, size: contentSize, rowBytes: 1, inner });
    }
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
      const needsExact = compression === "zlib" || compression === "deflate";
      const canBeMade = !compression || (isMethod(compression) && (this.options.exact || !needsExact));
      this.#valueBytes += length;
      if (!canBeMade || !isSound(run, array)) {
        this.#double(needsExact ? "deflate" : (compression ?? "an unusual layout"), length);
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

  /** Whether `study` has anything to do for this file, even if it has no wrapper. */
  needsStudy(file: string | undefined): boolean {
    return Boolean(this.options.exact) && this.files.has(file);
  }

  /** `source` has the file's own bytes. If the wrapper is kept, the cutter is to be given those, and not its content. */
  async study(
    file: string | undefined,
    source: ByteSource,
    wrapped: ArrayReader["wrapped"],
  ): Promise<{ isWrapperKept: boolean }> {
    if (!this.needsStudy(file)) return { isWrapperKept: false };
    await this.#tryDeflate(file, wrapped?.source ?? source);
    if (!wrapped || this.obstacle) return { isWrapperKept: false };
    return { isWrapperKept: await this.#tryWrapper(file, source, wrapped.source.size) };
  }

  /** Tries a file's deflate data, which often cannot be made again. It stops once there is an obstacle. */
  async #tryDeflate(file: string | undefined, source: ByteSource): Promise<void> {
    const runs = this.files.get(file) ?? [];
    const studies: (Study | undefined)[] = [];
    for (const run of runs) {
      if (this.obstacle) return;
      if (!isDeflate(run)) continue;
      const compressed = asCompressed(run, this.dtypeOf(run.member));
      studies.push(await this.student.study(source, compressed));
      if (!studies.at(-1)) this.#double("deflate", lengthOf(compressed.extents));
    }
    const dtypeOf = this.dtypeOf.bind(this);
    function* studied(): Generator<Stretch> {
      let next = 0;
      for (const run of runs) {
        const study = isDeflate(run) && studies[next++];
        if (study !== undefined)
          yield study ? { ...asCompressed(run as Run, dtypeOf((run as Run).member)), study } : run;
      }
    }
    this.files.set(file, { [Symbol.iterator]: studied });
  }

  /** Takes in the gzip wrapper around a file's `contentSize` bytes, if zlib makes it again. */
  async #tryWrapper(file: string | undefined, source: ByteSource, contentSize: number): Promise<boolean> {
    const compressed = await withinGzip(source, this.files.get(file) ?? []);
    const study = compressed && (await this.student.study(source, compressed));
    if (!compressed || study?.contentSize !== contentSize) return false;
    this.files.set(file, [{ ...compressed, study }]);
    return true;
  }

  dtypeOf(member: string | undefined): DType {
    return this.arrays.get(member)?.dtype ?? "uint8";
  }
}
