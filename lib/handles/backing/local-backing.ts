import { AsyncLocalStorage } from "node:async_hooks";
import { asRawArrayError, RawArrayError } from "../../array/errors.js";
import type { Metadata } from "../../array/metadata.js";
import type { Block } from "../../array/values/blocks.js";
import type { Index } from "../../array/selecting/selection.js";
import type { ArrayReader } from "../../stream/reader.js";
import { onFile } from "../../io/fs/file-source.js";
import { withHeader } from "../../stream/transforms/values.js";
import { checkReplaceable, writeOutput } from "../../ops/output/write-output.js";
import { atExit, reportingFailure } from "../../io/fs/at-exit.js";
import type { Changes } from "./backing.js";
import type { ArrayEditor, Editable, EditOptions, LocalArray, Rows } from "../../edit/local.js";
import { hasCodecs, type OutputFormat } from "../../formats/all.js";
import type { LocalFolder } from "../../formats/format.js";
import { NodeBacking } from "./node-backing.js";
import type { Mode } from "../options.js";
import { StepRunner, type Steps } from "../../io/fs/durable/steps.js";
import { Turns } from "./turns.js";

/** Appended rows wait no longer than this, in milliseconds, if the event loop gets a turn. */
const COMMIT_DELAY = 1000;

/** An array at a local path, which mode "r+" can change. */
export class LocalBacking extends NodeBacking implements Changes {
  /** Runs last, when the handle is closed or the process exits. */
  cleanUp?: () => void;
  #editable?: Editable;
  #metadata?: Metadata;
  #timer?: NodeJS.Timeout;
  readonly #cancelAtExit = atExit(() => this.#finishNow());
  /** The turns of calls made from within `exclusively`. */
  readonly #inner = new AsyncLocalStorage<Turns>();
  readonly #innerTurns: Turns[] = [];

  constructor(
    reader: ArrayReader,
    reopen: () => Promise<ArrayReader>,
    override readonly options: EditOptions,
    override readonly realPath: string,
    private readonly local: LocalArray | undefined,
    override readonly folder: LocalFolder | undefined,
  ) {
    super(reader, reopen, options);
  }

  override get current(): ArrayReader {
    if (!this.#editable) return this.reader;
    const now = this.#editable.reader();
    return { ...now, header: { ...this.reader.header, shape: now.header.shape, metadata: this.#metadata } };
  }

  override get capacity(): number | undefined {
    return this.#editable?.editor.capacity;
  }

  protected override get turns(): Turns {
    const inner = this.#innerTurns.length > 0 ? this.#inner.getStore() : undefined;
    return inner && this.#innerTurns.includes(inner) ? inner : super.turns;
  }

  override changes(): Changes {
    this.checkOpen();
    if (this.mode === "r+") return this;
    const message = 'is open for reading only; open it with { mode: "r+" }, or call setMode("r+")';
    throw this.#refusal() ?? new RawArrayError("READ_ONLY", message, { file: this.name });
  }

  override async setMode(mode: Mode): Promise<void> {
    this.checkOpen();
    this.mode = mode;
    if (mode === "r") return this.#inSteps(this.#letGo());
    await this.turns.run(async () => {
      if (this.#editable || this.#refusal()) return;
      await this.#reopen().catch((error: unknown) => {
        this.mode = "r";
        throw error;
      });
    });
  }

  override async flush(): Promise<void> {
    this.checkOpen();
    await this.#inSteps(this.#flush());
  }

  override async refresh(): Promise<void> {
    this.checkOpen();
    await this.turns.run(async () => {
      if (!this.#editable) return this.replaceReader();
      await new StepRunner(this.#catchUp(), this.name).run();
      await this.#reopen();
    });
  }

  set(selection: Index[], values: Block, field?: string): Promise<void> {
    return this.#change((editor) => editor.set(selection, values, field));
  }

  append(rows: Rows): Promise<void> | undefined {
    try {
      if (!this.turns.isIdle || !this.#editable?.editor.tryAppend(rows)) return this.#inSteps(this.#append(rows));
    } catch (error) {
      return Promise.reject(asRawArrayError(error, this.name));
    }
    this.#commitSoon();
    return undefined;
  }

  reserve(rows: number): Promise<void> {
    return this.#change(function* (editor) {
      yield* editor.reserve?.(rows) ?? [];
    });
  }

  truncate(length: number): Promise<void> {
    return this.#change((editor) => editor.truncate(length));
  }

  inTurn(work: () => Promise<void>): Promise<void> {
    return this.turns.run(work);
  }

  exclusively(work: () => Promise<void>): Promise<void> {
    return this.turns.run(async () => {
      const inner = new Turns();
      this.#innerTurns.push(inner);
      try {
        await this.#inner.run(inner, work);
      } finally {
        await this.#inner
          .run(inner, () => this.#inSteps(this.#commit()))
          .finally(() => {
            this.#innerTurns.splice(this.#innerTurns.indexOf(inner), 1);
            // While it is in use, every promise in the process is slower.
            if (this.#innerTurns.length === 0) this.#inner.disable();
          });
      }
    });
  }

  /** A raw RA file has its metadata at its end, where no write is atomic. So the file is replaced. */
  updateMetadata(change: (current: Metadata) => Metadata): Promise<void> {
    if (!this.reader.bare) return this.#inSteps(this.#updateMetadata(change));
    return this.turns.run(async () => {
      await onFile(this.name, async () => this.#editor().checkIntact());
      const format = this.reader.format as OutputFormat;
      if (!hasCodecs(format)) {
        const message = `${format} files have no place for metadata; copy() it to a .darr or .ra`;
        throw new RawArrayError("UNSUPPORTED", message, { file: this.name });
      }
      checkReplaceable(this.reader);
      const stream = withHeader(this.current, { metadata: change(this.#metadata ?? {}) });
      const { limits, onWarning } = this.options;
      const beforeReplace = (): Promise<void> => this.#closeFiles();
      try {
        await writeOutput(stream, this.realPath, { format, overwrite: true, limits, onWarning }, { beforeReplace });
      } finally {
        if (!this.#editable) await this.#reopen();
      }
    });
  }

  async delete(): Promise<void> {
    await this.turns.run(async () => {
      await new StepRunner(this.#letGo(), this.name).run();
      const { local, name: file } = this;
      const message = "may hold more than this array, so it is left for you to remove";
      if (!local) throw new RawArrayError("FOREIGN_FILES", message, { file });
      await this.#closeFiles();
      await onFile(file, () => local.remove(this.realPath)).catch(async (error: unknown) => {
        await this.#reopen().catch(() => {});
        throw error;
      });
    });
    await this.close();
  }

  protected override async release(): Promise<void> {
    const runner = new StepRunner(this.#finish(), this.name);
    const finish = (): Promise<void> => runner.run().finally(() => this.reader.close());
    await this.turns.run(finish, { finishNow: () => runner.finishNow() }).finally(this.#cancelAtExit);
  }

  /** Why the array cannot be changed in place, if it cannot. */
  #refusal(): RawArrayError | undefined {
    const { format, header, indices, wrapped } = this.reader;
    const own = this.local ? this.local.obstacle?.(this.reader) : { what: `this kind of ${format} file` };
    const obstacle = wrapped ? { what: `compressed (${wrapped.wrapper})` } : own;
    if (!obstacle && (this.options.integers || !header.quantization)) return undefined;
    const copy = indices ? "OUT.darr" : `OUT.ra${header.quantization ? ` --dtype ${header.quantization.dtype}` : ""}`;
    const wayOut = `for a writable copy, copy() it to a .darr folder or run "rawarray convert IN ${copy}"`;
    const message = `is ${obstacle?.what ?? "quantized"}, so it cannot be changed in place; ${obstacle?.wayOut ?? wayOut}`;
    return new RawArrayError("READ_ONLY", message, { file: this.name });
  }

  #editor(): ArrayEditor {
    if (this.#editable) return this.#editable.editor;
    throw this.#refusal() ?? new RawArrayError("READ_ONLY", "could not be opened for writing", { file: this.name });
  }

  /** Windows neither replaces nor removes a file that is open. */
  async #closeFiles(): Promise<void> {
    const old = this.#editable;
    this.#editable = undefined;
    await onFile(this.name, async () => old?.editor.close());
    await this.reader.close();
  }

  async #reopen(): Promise<void> {
    await this.replaceReader();
    const old = this.#editable;
    this.#editable = undefined;
    this.#metadata = this.reader.header.metadata;
    await onFile(this.name, async () => {
      old?.editor.close();
      if (!this.#refusal()) this.#editable = await this.local?.edit(this.reader, this.realPath, this.options);
    });
    // The editor has the files open itself, and unlike the reader can close them while the process exits.
    if (this.#editable) await this.reader.close();
  }

  #inSteps(steps: Steps): Promise<void> {
    const runner = new StepRunner(steps, this.name);
    return this.turns.run(() => runner.run(), { finishNow: () => runner.finishNow() });
  }

  #change(change: (editor: ArrayEditor) => Steps): Promise<void> {
    return this.#inSteps(this.#withEditor(change));
  }

  *#withEditor(change: (editor: ArrayEditor) => Steps): Steps {
    yield* change(this.#editor());
  }

  *#append(rows: Rows): Steps {
    yield* this.#editor().append(rows);
    this.#commitSoon();
  }

  *#updateMetadata(change: (current: Metadata) => Metadata): Steps {
    this.#editor();
    if (this.#editable?.updateMetadata) this.#metadata = yield* this.#editable.updateMetadata(change);
  }

  *#commit(): Steps {
    if (this.#editable) yield* this.#editable.editor.commit();
  }

  *#flush(): Steps {
    if (this.#editable) yield* this.#editable.editor.flush();
  }

  *#letGo(): Steps {
    if (this.#editable) yield* this.#editable.editor.letGo();
  }

  *#catchUp(): Steps {
    yield* this.#editable?.editor.catchUp?.() ?? [];
    yield* this.#letGo();
  }

  *#finish(): Steps {
    const editor = this.#editable?.editor;
    try {
      if (editor && !this.cleanUp) yield* editor.letGo(true);
    } catch (cause) {
      const { code, message } = asRawArrayError(cause);
      const lost = editor?.waiting ? `; the last ${editor.waiting} appended could not be saved` : "";
      throw new RawArrayError(code, message + lost, { file: this.name, cause });
    } finally {
      clearTimeout(this.#timer);
      editor?.close();
      this.cleanUp?.();
    }
  }

  /** If it fails the rows keep waiting, and the next flush or close tries again. */
  #commitSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      if (this.isClosed) return;
      const runner = new StepRunner(this.#commit(), this.name);
      (this.#innerTurns.at(-1) ?? this.turns)
        .run(() => runner.run(), { finishNow: () => runner.finishNow() })
        .catch((error: Error) =>
          this.options.onWarning?.(`${error.message}; the appended rows are still only in memory`),
        );
    }, COMMIT_DELAY).unref();
  }

  #finishNow(): void {
    const finished = new Set<() => void>();
    const finishCalls = (): void => {
      const calls = [...this.#innerTurns.toReversed(), super.turns].flatMap((turns) => [...turns.unfinished()]);
      for (const finish of calls) if (!finished.has(finish) && finished.add(finish)) reportingFailure(finish);
    };
    finishCalls();
    this.close().catch(() => {});
    finishCalls();
  }
}
