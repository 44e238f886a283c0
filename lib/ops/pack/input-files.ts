// The files, folders and links that make up an input, and whether they stay as they are while it is packed.
import type { BigIntStats } from "node:fs";
import fs from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { onFile } from "../../io/fs/file-source.js";
import { listNames, statOf, systemPath } from "../../io/fs/names.js";

/** A file, folder or link as it was found. */
export interface Found {
  kind: "file" | "folder" | "link" | "special";
  modified: number;
  mode: number;
  /** Differs once it has been changed. */
  stamp: string;
}

function foundOf(stats: BigIntStats): Found {
  const kind = stats.isFile() ? "file" : stats.isDirectory() ? "folder" : stats.isSymbolicLink() ? "link" : "special";
  // A folder's time also changes when the archive is written in it.
  const stamp = kind === "folder" ? kind : [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
  return { kind, modified: Number(stats.mtimeNs / 1000n), mode: Number(stats.mode) & 0o777, stamp };
}

export interface SurveyOptions {
  signal?: AbortSignal;
  /** Which paths within a folder belong to the input. */
  includes?: (path: string) => boolean;
}

export class InputFiles {
  /** By path within a folder. The input itself is "". Folders come before what they hold. */
  readonly found = new Map<string, Found>();
  /** Those that were looked at through any link. */
  readonly #followed = new Map<string, Found>();

  private constructor(
    readonly path: string,
    private readonly output: string,
    private readonly options: SurveyOptions,
  ) {}

  static async survey(path: string, output: string, options: SurveyOptions): Promise<InputFiles> {
    const files = new InputFiles(path, resolve(output), options);
    const top = await files.follow("");
    files.found.set("", top);
    if (top.kind === "folder") await files.#walk("");
    return files;
  }

  get isFolder(): boolean {
    return this.found.get("")?.kind === "folder";
  }

  /** `file` lies in a folder, or beside a file. */
  pathOf(file: string): string {
    return file === "" ? this.path : join(this.isFolder ? this.path : dirname(this.path), file);
  }

  /** What `file` is, or leads to. */
  async follow(file: string): Promise<Found> {
    const path = this.pathOf(file);
    const known = this.found.get(file);
    if (known?.kind === "file") return known;
    const found = foundOf(await onFile(path, () => statOf(path)));
    this.#followed.set(file, found);
    return found;
  }

  /** Archives that this process is writing, and the place of this one, are no part of the input. */
  #isOurs(path: string): boolean {
    return resolve(path) === this.output || new RegExp(`^\\..*\\.${process.pid}-\\w+\\.partial$`).test(basename(path));
  }

  async #walk(folder: string): Promise<void> {
    const place = this.pathOf(folder);
    const names = await onFile(place, () => listNames(place));
    for (const name of names.sort()) {
      throwIfAborted(this.options.signal, this.path);
      const file = folder === "" ? name : `${folder}/${name}`;
      const path = this.pathOf(file);
      if (this.#isOurs(path) || this.options.includes?.(file) === false) continue;
      const found = foundOf(await onFile(path, () => fs.lstat(systemPath(path), { bigint: true })));
      this.found.set(file, found);
      if (found.kind === "folder") await this.#walk(file);
    }
  }

  async checkUnchanged(): Promise<void> {
    const changed = await this.#firstChanged().catch((error: unknown) => {
      if (error instanceof RawArrayError && error.code === "NOT_FOUND") return error.file;
      throw error;
    });
    if (changed === undefined) return;
    const message =
      "changed while it was read, so no archive was written; pack it once nothing writes to it, or its values so far with --values-only (valuesOnly: true)";
    throw new RawArrayError("CHANGED", message, { file: changed });
  }

  async #firstChanged(): Promise<string | undefined> {
    const now = await InputFiles.survey(this.path, this.output, this.options);
    for (const file of [...this.found.keys(), ...now.found.keys()]) {
      if (this.found.get(file)?.stamp !== now.found.get(file)?.stamp) return this.pathOf(file);
    }
    for (const [file, { stamp }] of this.#followed)
      if ((await now.follow(file)).stamp !== stamp) return this.pathOf(file);
    return undefined;
  }
}
