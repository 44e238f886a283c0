// Handles check a caller's arguments and leave the rest to a backing, which is all that differs between runtimes.
import type { DType } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Block } from "../../array/values/blocks.js";
import type { Index } from "../../array/selecting/selection.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import type { ReadCodeOptions } from "../../ops/readcode.js";
import type { ArchiveOptions, Rows, UserFiles } from "../../edit/local.js";
import type { CopyOptions, Mode } from "../options.js";
import { Turns } from "./turns.js";

export interface BackingOptions extends ReaderOptions {
  integers?: boolean;
}

/** What can be done to an array in mode "r+". */
export interface Changes {
  /** `field` names the one field of each record that `values` is for. */
  set(selection: Index[], values: Block, field?: string): Promise<void>;
  /** Undefined when it is done already. */
  append(rows: Rows): Promise<void> | undefined;
  inTurn(work: () => Promise<void>): Promise<void>;
  /** Holds back later calls until `work` is done, but not the calls that `work` makes. */
  exclusively(work: () => Promise<void>): Promise<void>;
  reserve(rows: number): Promise<void>;
  truncate(length: number): Promise<void>;
  updateMetadata(change: (current: Metadata) => Metadata): Promise<void>;
  delete(): Promise<void>;
}

export interface CopyRequest extends CopyOptions {
  /** For a ragged array's indices, in place of their own. */
  indexDType?: DType;
}

/** What needs a file system. */
export interface Services {
  copy(path: string, options: CopyRequest): Promise<void>;
  archive(path: string | undefined, options: ArchiveOptions): Promise<string>;
  readCode(language: string, options: ReadCodeOptions): Promise<string>;
  readCodeLanguages(): Promise<string[]>;
  files(): UserFiles;
}

/** Reads an array that nothing here can change. */
export class Backing {
  mode: Mode = "r";
  #closing?: Promise<void>;
  readonly #turns = new Turns();

  constructor(
    protected reader: ArrayReader,
    protected readonly reopen: () => Promise<ArrayReader>,
    readonly options: BackingOptions,
  ) {}

  /** The array after all the calls that have had their turn. A quantized one is its integers. */
  get current(): ArrayReader {
    return this.reader;
  }

  /** As `current.header`, but only the length may be out of date. */
  get type(): ArrayHeader {
    return this.reader.header;
  }

  get name(): string {
    return this.reader.name;
  }

  get capacity(): number | undefined {
    return undefined;
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  protected get turns(): Turns {
    return this.#turns;
  }

  protected checkOpen(): void {
    if (this.isClosed) throw new RawArrayError("CLOSED", "is closed; open it again", { file: this.name });
  }

  async read<Result>(work: (reader: ArrayReader) => Promise<Result>): Promise<Result> {
    this.checkOpen();
    return this.turns.run(() => work(this.current), { shared: true });
  }

  changes(): Changes {
    this.checkOpen();
    throw this.notLocal();
  }

  services(): Services {
    throw new RawArrayError("UNSUPPORTED", "this needs a file system, which only Node has", { file: this.name });
  }

  async setMode(mode: Mode): Promise<void> {
    this.checkOpen();
    if (mode !== "r") throw this.notLocal();
  }

  async flush(): Promise<void> {
    this.checkOpen();
  }

  async refresh(): Promise<void> {
    this.checkOpen();
    await this.turns.run(() => this.replaceReader());
  }

  close(): Promise<void> {
    return this.#closing?.catch(() => {}) ?? (this.#closing = this.release());
  }

  protected release(): Promise<void> {
    return this.turns.run(() => this.reader.close());
  }

  protected async replaceReader(): Promise<void> {
    const old = this.reader;
    const fresh = await this.reopen();
    const kindOf = ({ format, header, indices }: ArrayReader): string =>
      JSON.stringify([format, header.dtype, header.fields, header.quantization, header.shape.slice(1), !indices]);
    if (kindOf(fresh) !== kindOf(old)) {
      await fresh.close();
      throw new RawArrayError("CHANGED", "has become another array; open it again", { file: this.name });
    }
    this.reader = fresh;
    await old.close();
  }

  protected notLocal(): RawArrayError {
    const message = "only an array at a local path can be changed; convert() it to a .darr or .ra file, and open that";
    return new RawArrayError("READ_ONLY", message, { file: this.name });
  }
}
