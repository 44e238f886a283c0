// An input's original on its way into an archive: its files are opened, hashed, cut and listed.
import fs from "node:fs/promises";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { unwrapSource } from "../../formats/detect.js";
import { onFile, openFileSource } from "../../io/fs/file-source.js";
import { type ByteSource, memorySource, readBytes } from "../../io/source.js";
import { Cutter } from "../../originals/cut.js";
import { Digester } from "../../originals/digest.js";
import { type Entry, FILES_SECTION, type Listing, PARTS_SECTION } from "../../originals/listing.js";
import { nameFromBytes, systemPath } from "../../io/fs/names.js";
import { type Arrays, Plan } from "../../originals/plan.js";
import { MemberValues } from "../../originals/values.js";
import { type ArrayReader, BLOCK_BYTES } from "../../stream/reader.js";
import type { Section } from "../../stream/sections.js";
import { type InputOptions, locateInput } from "../input/open-input.js";
import type { KeptOriginal } from "../output/extras.js";
import type { InputFiles } from "./input-files.js";

/** Where an original's bytes come from. */
export interface Origin {
  /** The name that it comes back under. */
  name: string;
  /** Present where it is on this machine. */
  files?: InputFiles;
  url?: string;
  modified?: number;
  /** Listens to the reader's own source, where that is all of one file. */
  digester?: OpenFile["digester"];
}

interface OpenFile {
  digester: Pick<Digester, "source" | "isListening" | "finish">;
  wrapped?: ArrayReader["wrapped"];
  close(): Promise<void>;
}

type Options = InputOptions & { exact?: boolean };

export class Original implements KeptOriginal {
  /** It is complete once the sections have been written. */
  readonly listing: Listing;
  /** What a folder holds that cannot be kept. */
  readonly leftOut: string[] = [];
  readonly sections: readonly Section[] = [
    { kind: "original", name: PARTS_SECTION, bytes: () => this.#parts() },
    { kind: "original", name: FILES_SECTION, bytes: () => this.#files() },
  ];
  readonly #plan: Plan;
  #cutter?: Cutter;

  constructor(
    private readonly reader: ArrayReader,
    arrays: Arrays,
    private readonly origin: Origin,
    private readonly options: Options,
  ) {
    this.#plan = new Plan(arrays, options);
    this.listing = { shape: [...reader.header.shape], entries: [] };
  }

  readonly willProve = (member: string | undefined): boolean => this.#plan.shown.hasAllOf(member);
  readonly hasProved = (member: string | undefined): boolean => this.#cutter?.shown.hasAllOf(member) ?? false;

  /** Gives the reason, if the original cannot be kept. */
  async prepare(): Promise<string | undefined> {
    const [plan, { reader }, { exact }] = [this.#plan, this, this.options];
    if (!reader.runs) return "rawarray cannot make the bytes of this kind of file again";
    for await (const runs of reader.runs()) await plan.add(runs, reader.member);
    if (!this.origin.files?.isFolder && !plan.files.has(undefined)) plan.files.set(undefined, []);
    if (plan.obstacle) return `its values are stored with ${plan.obstacle}, which rawarray cannot make again`;
    if (exact && reader.wrapped && reader.wrapped.wrapper !== "gzip")
      return `its ${reader.wrapped.wrapper} wrapper cannot be made again byte for byte`;
    await this.#findLeftOut();
    if (exact && this.leftOut.length > 0) return `${this.leftOut[0]} in it is not a file that can be read`;
    if (this.origin.digester) this.origin.digester.isListening = true;
    return undefined;
  }

  async #findLeftOut(): Promise<void> {
    const { files } = this.origin;
    for (const [file, { kind }] of files?.isFolder ? files.found : []) {
      const mayBeClosed = kind === "file" && !this.#plan.files.has(file);
      const isClosed =
        mayBeClosed && (await fs.access(systemPath(this.#pathOf(file)), fs.constants.R_OK).catch(() => true));
      if (kind === "special" || isClosed) this.leftOut.push(file);
    }
  }

  #pathOf(file: string): string {
    return this.origin.files?.pathOf(file) ?? new URL(encodeURIComponent(file), this.origin.url).href;
  }

  async #openSource(file: string): Promise<ByteSource> {
    const path = this.#pathOf(file);
    if (this.origin.files) return openFileSource(path);
    return ((await locateInput(path, this.options)) as { source: ByteSource }).source;
  }

  /** `file` is "" for the input itself. */
  async #open(file: string): Promise<OpenFile> {
    const { digester } = this.origin;
    if (file === "" && digester) return { digester, wrapped: this.reader.wrapped, async close() {} };
    const opened = await this.#openSource(file);
    try {
      const { size, name } = opened;
      const source = size <= BLOCK_BYTES ? memorySource(await readBytes(opened, 0, size), name) : opened;
      // Bare values may start like a wrapper, and then fail to be one.
      const unwrapping = this.#plan.files.has(file) && unwrapSource({ ...source, async close() {} }, this.options);
      const { wrapper, source: content } = (unwrapping && (await unwrapping.catch(() => undefined))) || { source };
      const close = (): Promise<void> => (wrapper ? content.close().finally(opened.close) : opened.close());
      return { digester: new Digester(source), wrapped: wrapper && { wrapper, source: content }, close };
    } catch (error) {
      await opened.close();
      throw error;
    }
  }

  #nameOf(file: string): string {
    const { name, files } = this.origin;
    return file === "" ? name : files?.isFolder ? `${name}/${file}` : file;
  }

  async *#cutFile(cutter: Cutter, file: string): AsyncGenerator<Uint8Array> {
    const { modified = this.origin.modified, mode } = (await this.origin.files?.follow(file)) ?? {};
    const { digester, wrapped, close } = await this.#open(file);
    const stop = (): void => throwIfAborted(this.options.signal, this.reader.name);
    try {
      const { isWrapperKept } = await this.#plan.study(file || undefined, digester.source, wrapped);
      if (wrapped && !isWrapperKept && this.options.exact)
        throw new RawArrayError("LOSSY", `its ${wrapped.wrapper} wrapper cannot be made again byte for byte`, { file });
      const inner = wrapped && !isWrapperKept ? new Digester(wrapped.source) : digester;
      inner.isListening = true;
      yield* cutter.file(inner.source, this.#plan.files.get(file || undefined));
      const content = inner !== digester && wrapped && { wrapper: wrapped.wrapper, ...(await inner.finish(stop)) };
      const entry = { path: this.#nameOf(file), modified, mode, ...(await digester.finish(stop)) };
      this.listing.entries.push(content ? { ...entry, content } : entry);
    } finally {
      await close();
    }
  }

  async #folderOrLink(file: string, files: InputFiles): Promise<Entry | undefined> {
    const { kind, modified, mode } = files.found.get(file) ?? {};
    const [path, place] = [this.#nameOf(file), files.pathOf(file)];
    if (kind === "folder") return { path, kind, modified, mode };
    // A link to a frame comes back as that frame, since what it leads to may be deleted.
    if (kind !== "link" || this.#plan.files.has(file)) return undefined;
    const target = await onFile(place, () => fs.readlink(systemPath(place), { encoding: "buffer" }));
    return { path, kind, modified, target: nameFromBytes(target) };
  }

  async *#parts(): AsyncGenerator<Uint8Array> {
    const { files } = this.origin;
    const values = new MemberValues(this.reader);
    const cutter = (this.#cutter = new Cutter(this.#plan, values, this.options.signal));
    const toCut = new Set([...this.#plan.files.keys()].map((file) => file ?? ""));
    for (const file of files?.isFolder ? files.found.keys() : []) {
      const entry = files && (await this.#folderOrLink(file, files));
      if (entry) this.listing.entries.push(entry);
      else if (!this.leftOut.includes(file)) toCut.add(file);
    }
    try {
      for (const file of toCut) yield* this.#cutFile(cutter, file);
    } finally {
      await values.close();
    }
  }

  async *#files(): AsyncGenerator<Uint8Array> {
    yield new TextEncoder().encode(JSON.stringify(this.listing));
  }
}
