// Changes to files are generators that make their quick calls directly and yield only to wait for the disk.
// So the same code runs without blocking in ordinary use, and to its end at once while the process exits.
import fs from "node:fs";
import { dirname } from "node:path";
import { asRawArrayError, RawArrayError, systemCode } from "../../../array/errors.js";
import { MAX_TRANSFER_BYTES } from "../file-source.js";
import { keepMode, removeNow, renameNow } from "./entries.js";

/** Work that is under way elsewhere, and what takes its place once no promise settles any more. */
interface Pending {
  done: Promise<unknown>;
  now(): void;
}

/** A descriptor to have it synced, or nothing to let other work run. */
type Wait = number | Pending | undefined;

export type Steps<Result = void> = Generator<Wait, Result, void>;

/** Waits for `done`. While the process exits, `now` is called in its place. */
export function* awaiting(done: Promise<unknown>, now: () => void = () => {}): Steps {
  done.catch(() => {});
  yield { done, now };
}

/** The most that is written between two pauses. */
export const STEP_BYTES = 2 ** 22;

function wait(what: Wait): Promise<void> {
  if (typeof what === "object") return what.done.then(() => {});
  return new Promise((resolve, reject) => {
    if (what === undefined) setImmediate(resolve);
    else fs.fsync(what, (error) => (error ? reject(error) : resolve()));
  });
}

export class StepRunner<Result> {
  #step?: IteratorResult<Wait, Result>;
  #failure?: RawArrayError;

  constructor(
    readonly steps: Steps<Result>,
    readonly file?: string,
  ) {}

  async run(): Promise<Result> {
    this.#step ??= this.#resume();
    while (!this.#step.done) {
      const failure = await wait(this.#step.value).catch((error: unknown) => error);
      if (!this.#step.done) this.#step = this.#resume(failure);
    }
    return this.#step.value;
  }

  /** Takes over from `run`, wherever that has got to. If that has just failed, nobody else is left to say so. */
  finishNow(): void {
    if (this.#failure) throw this.#failure;
    this.#step ??= this.#resume();
    while (!this.#step.done) {
      let failure: unknown;
      try {
        const what = this.#step.value;
        if (typeof what === "number") fs.fsyncSync(what);
        else what?.now();
      } catch (error) {
        failure = error;
      }
      this.#step = this.#resume(failure);
    }
  }

  #resume(failure?: unknown): IteratorResult<Wait, Result> {
    try {
      return failure ? this.steps.throw(failure) : this.steps.next();
    } catch (error) {
      throw (this.#failure = asRawArrayError(error, this.file));
    }
  }
}

function accepted(count: number): number {
  if (count === 0) throw new RawArrayError("IO", "the disk accepts no more bytes");
  return count;
}

/** Writes everything, going on after a short write. */
export function writeAt(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    done += accepted(fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done));
  }
}

/** @internal `writeAt` without blocking. */
export async function writeAll(handle: fs.promises.FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    const part = bytes.subarray(done, done + MAX_TRANSFER_BYTES);
    done += accepted((await handle.write(part, 0, part.length, position + done)).bytesWritten);
  }
}

/** @internal Makes a rename or a removal in the folder survive a power cut. Windows cannot sync a folder and has no need to. */
export function* syncEntries(folder: string | Buffer): Steps {
  if (process.platform === "win32") return;
  const descriptor = fs.openSync(folder, "r");
  try {
    yield descriptor;
  } catch (error) {
    if (!["EINVAL", "ENOTSUP", "ENOSYS"].includes(systemCode(error) ?? "")) throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** A small file and what it is to hold. */
export interface Replacement {
  path: string;
  bytes: Uint8Array;
}

function* stage({ path, bytes }: Replacement, temporary: string): Steps {
  const descriptor = fs.openSync(temporary, "w");
  try {
    keepMode(path, temporary);
    writeAt(descriptor, bytes, 0);
    yield descriptor;
  } finally {
    fs.closeSync(descriptor);
  }
}

/**
 * Replaces each file at once, in order. All are written to `scratch` first, so a full disk changes none.
 * `onFirstRename` hears when that is no longer so.
 */
export function* replaceFiles(files: Replacement[], scratch: string, onFirstRename?: () => void): Steps {
  const temporaries = files.map((_, at) => `${scratch}/staged-${at}`);
  try {
    for (const [at, file] of files.entries()) yield* stage(file, temporaries[at]);
    onFirstRename?.();
    for (const [at, { path }] of files.entries()) {
      renameNow(temporaries[at], path);
      if (at + 1 === files.length || dirname(files[at + 1].path) !== dirname(path)) yield* syncEntries(dirname(path));
    }
  } catch (error) {
    removeStaged(scratch);
    throw error;
  }
}

/** Clears away what a failed or killed `replaceFiles` left. */
export function removeStaged(scratch: string): void {
  for (const name of fs.readdirSync(scratch)) if (name.startsWith("staged-")) removeNow(`${scratch}/${name}`);
}
