// The files, folders and links that go into one RA file, and whether they stay as they are meanwhile.
import fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { type Access, narrowest } from "../../io/fs/access.js";
import { systemPath } from "../../io/fs/names.js";
import type { ByteSource } from "../../io/source.js";
import { openWhole, TEMPORARY } from "../disk.js";
import { type Entry, placeIn } from "../entry.js";
import { type Found, isUnchanged, look, walk, whyUnread } from "../walk.js";

/** Paths are as a reader gives them: within the input folder, or beside the input file. */
export interface Origin {
  /** The name that the folder comes back under, where the input is one. Its own path is ".". */
  readonly folder?: string;
  /** The path of the input, where it is a file. */
  readonly main?: string;
  /** Folders come before what they hold. */
  readonly entries: readonly Entry[];
  /** The file that a reader has found values in. That may be the other half of a pair, or lie behind a link. */
  follow(path: string): Entry;
  open(path: string): Promise<ByteSource>;
}

export class LocalOrigin implements Origin {
  /** Each file as it was when it was first looked at, through any link. */
  readonly #files = new Map<string, Found>();

  constructor(
    /** Where the paths start. */
    private readonly base: string,
    readonly entries: readonly Found[],
    readonly folder?: string,
    readonly main = folder === undefined ? entries[0].path : undefined,
  ) {
    for (const found of entries) if (found.kind === "copied") this.#files.set(found.path, found);
  }

  follow(path: string): Found {
    const found = this.#files.get(path) ?? look(placeIn(this.base, path), path, true);
    this.#files.set(path, found);
    return found;
  }

  open(path: string): Promise<ByteSource> {
    return openWhole(this.follow(path).place);
  }

  get files(): Found[] {
    return [...this.#files.values()];
  }

  get access(): Access {
    const kept = this.entries.filter(({ kind }) => kind === "folder");
    return [...kept, ...this.files].map(({ access }) => access).reduce(narrowest);
  }

  /** The place of a file that is no longer as it was. */
  firstChanged(): string | undefined {
    return this.files.find((found) => {
      try {
        return !isUnchanged(found, look(found.place, found.path, true));
      } catch {
        return true;
      }
    })?.place;
  }
}

/** The archive that is being written, and those that this process has under way, are no part of an input. */
function walkInput(path: string, output: string, signal?: AbortSignal): Promise<Found[]> {
  const isOurs = (name: string): boolean => TEMPORARY.test(name) && name.includes(`.${process.pid}-`);
  return walk(path, {
    signal,
    leavesOut: ({ place }) => resolve(place) === resolve(output) || isOurs(basename(place)),
  });
}

function markIfClosed(found: Found): void {
  try {
    if (found.kind === "copied") fs.accessSync(systemPath(found.place), fs.constants.R_OK);
  } catch (error) {
    Object.assign(found, { kind: "skipped", note: whyUnread(error) });
  }
}

/** A file or folder that is packed by itself. It is looked at before it is opened, so that any change from now on shows. */
export async function surveyInput(
  path: string,
  name: string,
  output: string,
  signal?: AbortSignal,
): Promise<{ origin: LocalOrigin; checkUnchanged(): Promise<void> }> {
  const top = look(path, name, true);
  const isFolder = top.kind === "folder";
  const entries = isFolder ? await walkInput(path, output, signal) : [top];
  const before = new Map(entries.map((found) => [found.path, { ...found }]));
  if (isFolder) entries.forEach(markIfClosed);
  const origin = isFolder ? new LocalOrigin(path, entries, name) : new LocalOrigin(dirname(path), entries);

  async function firstOther(): Promise<string | undefined> {
    const now = await walkInput(path, output, signal);
    const other = now.find((found) => !before.has(found.path) || !isUnchanged(before.get(found.path) as Found, found));
    return other?.place ?? (now.length === before.size ? undefined : path);
  }
  async function checkUnchanged(): Promise<void> {
    const changed = origin.firstChanged() ?? (isFolder ? await firstOther() : undefined);
    if (changed === undefined) return;
    const message =
      "changed while it was read, so no archive was written; pack it once nothing writes to it, or its values so far with --values-only (valuesOnly: true)";
    throw new RawArrayError("CHANGED", message, { file: changed });
  }
  return { origin, checkUnchanged };
}
