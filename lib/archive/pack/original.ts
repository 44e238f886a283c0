// An input's original on its way into an archive: its files are opened, hashed, cut and listed.
import { bareMessageOf, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { unwrapSource } from "../../formats/detect.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import { Extras, type KeptOriginal } from "../../ops/output/extras.js";
import { Cutter } from "../../originals/cut.js";
import { Digester } from "../../originals/digest.js";
import type { DirectFile } from "../../originals/direct.js";
import { FILES_SECTION, type Listing, PARTS_SECTION } from "../../originals/listing.js";
import { type Arrays, Plan } from "../../originals/plan.js";
import { MemberValues } from "../../originals/values.js";
import { GUESSED_SECTION, otherMembers, withMember } from "../../stream/members.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { memoryReader } from "../../stream/readers/memory.js";
import type { Section } from "../../stream/sections.js";
import { type Entry, pathIn } from "../entry.js";
import type { Origin } from "./origin.js";

/** The format of a reader whose arrays are guesses at where a file's pixels lie. */
export const BYTES = "bytes";

/** A writer holds a smaller array back until all of it is packed, so it cannot check it on the way. */
const DIRECT_BYTES = 2 ** 23;

/** For files that are kept with no array at all. */
export function noArray(name: string): ArrayReader {
  return { ...memoryReader({ dtype: "uint8", shape: [0] }, new Uint8Array(0)), name, format: BYTES };
}

export type Listener = Pick<Digester, "source" | "isListening" | "finish">;

interface OpenFile {
  digester: Listener;
  wrapped?: ArrayReader["wrapped"];
  close(): Promise<void>;
}

export interface Keeping extends ReaderOptions, Pick<Listing, "tree" | "depth" | "removed"> {
  /** A wrapper that cannot be made again is kept as it is, beside the values. */
  exact?: boolean;
}

/** The members that open, with the main array. The bytes of any other are kept like a header's. */
async function arraysOf(reader: ArrayReader, { onLoss }: ReaderOptions): Promise<Arrays> {
  const arrays = new Map<string | undefined, ArrayReader["header"]>([[undefined, reader.header]]);
  for (const name of otherMembers(reader)) {
    try {
      arrays.set(name, await withMember(reader, name, async ({ header: { dtype, shape } }) => ({ dtype, shape })));
    } catch (error) {
      if (!(error instanceof RawArrayError) || !["UNSUPPORTED", "CORRUPT", "TRUNCATED"].includes(error.code))
        throw error;
      onLoss?.(`${error.message}; its array ${JSON.stringify(name)} is not kept`);
    }
  }
  return arrays;
}

export class Original implements KeptOriginal {
  /** It is complete once the sections have been written. */
  readonly listing: Listing;
  readonly sections: Section[] = [
    { kind: "original", name: PARTS_SECTION, bytes: () => this.#parts() },
    { kind: "original", name: FILES_SECTION, bytes: () => this.#files() },
  ];
  direct?: DirectFile;
  #cutter?: Cutter;

  private constructor(
    private readonly reader: ArrayReader,
    private readonly plan: Plan,
    private readonly origin: Origin,
    private readonly options: Keeping,
    /** It hashes the input from the bytes that the reader reads anyway. */
    private readonly listener: () => Listener | undefined,
  ) {
    const { tree, depth, removed } = options;
    const leftOut = origin.entries.filter(({ kind }) => kind === "skipped").map(({ path }) => this.#nameOf(path));
    this.listing = {
      shape: [...reader.header.shape],
      tree,
      depth,
      removed,
      entries: [],
      ...(leftOut.length > 0 && { leftOut }),
    };
    if (reader.format === BYTES) this.sections.push({ kind: "original", name: GUESSED_SECTION, async *bytes() {} });
  }

  static async plan(
    reader: ArrayReader,
    origin: Origin,
    options: Keeping,
    listener: () => Listener | undefined,
  ): Promise<Original> {
    const plan = new Plan(await arraysOf(reader, options), options);
    for await (const runs of reader.runs?.() ?? []) await plan.add(runs, reader.member);
    const original = new Original(reader, plan, origin, options, listener);
    const digester = listener();
    if (digester instanceof Digester && byteLengthOf(reader.header) > DIRECT_BYTES && original.willProve(undefined)) {
      const { DirectFile } = await import("../../originals/direct.js");
      original.direct = await DirectFile.of(reader, plan.files.get(undefined) ?? [], digester);
    }
    return original;
  }

  /** Why the file's stored values must be kept beside the packed ones, if they must. */
  get obstacle(): string | undefined {
    if (!this.reader.runs && this.reader.format !== BYTES)
      return "rawarray cannot make this kind of file from its values";
    const { obstacle } = this.plan;
    return obstacle && `its values are stored with ${obstacle}, which rawarray cannot make again`;
  }

  /** The files that a reader found values in. */
  get filesWithValues(): string[] {
    return [...this.plan.files.keys()].map((file) => file ?? (this.origin.main as string));
  }

  /** All that goes into the archive beside the main array. */
  extras(keepsOriginal = true): Extras {
    const members = [...this.plan.arrays.keys()].filter((name) => name !== undefined);
    const listener = keepsOriginal ? this.listener() : undefined;
    if (listener && !this.direct) listener.isListening = true;
    return new Extras(this.reader, members, keepsOriginal ? this : undefined);
  }

  readonly willProve = (member: string | undefined): boolean => {
    const { wrapped } = this.reader;
    const hasWrapper = wrapped || this.filesWithValues.some((path) => splitWrapperEnding(path).wrapper);
    return !(this.options.exact && hasWrapper) && this.plan.shown.hasAllOf(member);
  };

  readonly hasProved = (member: string | undefined): boolean => this.#cutter?.shown.hasAllOf(member) ?? false;

  #nameOf(path: string): string {
    return pathIn(this.origin.folder ?? ".", path);
  }

  async #open(path: string): Promise<OpenFile> {
    const digester = path === this.origin.main ? this.listener() : undefined;
    if (digester) return { digester, wrapped: this.reader.wrapped, async close() {} };
    const source = await this.origin.open(path);
    // Bare values may start like a wrapper, and then fail to be one.
    const isValues = this.plan.files.has(this.#keyOf(path)) && this.reader.format !== BYTES;
    const unwrapping = isValues && unwrapSource(sliceSource(source, 0, source.size), this.options);
    const { wrapper, source: content } = (unwrapping && (await unwrapping.catch(() => undefined))) || { source };
    const close = (): Promise<void> => (wrapper ? content.close().finally(source.close) : source.close());
    return { digester: new Digester(source), wrapped: wrapper && { wrapper, source: content }, close };
  }

  #keyOf(path: string): string | undefined {
    return path === this.origin.main ? undefined : path;
  }

  async *#cutFile(cutter: Cutter, path: string): AsyncGenerator<Uint8Array> {
    const { plan, options } = this;
    const key = this.#keyOf(path);
    const { modified, mode } = this.origin.follow(path);
    const { digester, wrapped, close } = await this.#open(path);
    const stop = (): void => throwIfAborted(options.signal, this.reader.name);
    try {
      const lostWrapper = wrapped && !(await plan.study(key, digester.source, wrapped)).isWrapperKept && wrapped;
      const inner = lostWrapper && !options.exact ? new Digester(lostWrapper.source) : digester;
      inner.isListening = true;
      yield* cutter.file(inner.source, lostWrapper && options.exact ? [] : plan.files.get(key));
      const content = inner !== digester && wrapped && { wrapper: wrapped.wrapper, ...(await inner.finish(stop)) };
      const entry = { path: this.#nameOf(path), modified, mode, ...(await digester.finish(stop)) };
      this.listing.entries.push(content ? { ...entry, content } : entry);
    } finally {
      await close();
    }
  }

  #list({ kind, path, modified, mode, target = "" }: Entry): void {
    if (kind === "folder") this.listing.entries.push({ path: this.#nameOf(path), kind, modified, mode });
    if (kind === "link") this.listing.entries.push({ path: this.#nameOf(path), kind, modified, target });
  }

  async *#parts(): AsyncGenerator<Uint8Array> {
    const values = new MemberValues(this.reader);
    const cutter = (this.#cutter = new Cutter(this.plan, values, this.options.signal));
    // A link to a frame comes back as that frame, since what it leads to may be deleted.
    const toCut = new Set(this.filesWithValues);
    for (const entry of this.origin.entries) {
      if (entry.kind === "copied") toCut.add(entry.path);
      else if (!toCut.has(entry.path)) this.#list(entry);
    }
    try {
      for (const path of toCut) yield* this.#cutFile(cutter, path);
    } finally {
      await values.close();
    }
  }

  async *#files(): AsyncGenerator<Uint8Array> {
    yield new TextEncoder().encode(JSON.stringify(this.listing));
  }
}

/** Whether an error says only that a file cannot be read as its format, so that it can still be kept as bytes. */
export function isUnreadable(error: unknown, output: string): error is RawArrayError {
  const codes = ["UNKNOWN_FORMAT", "UNSUPPORTED", "CORRUPT", "TRUNCATED", "MISMATCH", "LIMIT_EXCEEDED", "NOT_FOUND"];
  return error instanceof RawArrayError && codes.includes(error.code) && error.file !== output;
}

/** The cause of such an error, without the way out. */
export function causeOf(error: RawArrayError): string {
  const [cause] = bareMessageOf(error).split("; ");
  const isDamage = error.code === "CORRUPT" || error.code === "TRUNCATED";
  if (!isDamage) return `could not be read as an array: ${cause.replace(/^is /, "it is ")}`;
  return `is damaged: ${cause.replace(/^is damaged: /, "").replace(/^is /, "it is ")}`;
}

/** Opens any file, with whatever pixels a search of its bytes finds. The reader owns the source. */
export async function openAsBytes(source: ByteSource, options: ReaderOptions): Promise<ArrayReader> {
  return (await import("../../finding/reader.js")).openAnyFile(source, options);
}
