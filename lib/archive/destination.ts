// The folder that an archive is unpacked into. Nothing in it is changed but what the archive has, nothing is written
// through a link, and a run that was killed is taken up where it stopped.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { RawArrayError } from "../array/errors.js";
import { groupBy } from "../array/lists.js";
import { crc32 } from "../codecs/crc32.js";
import { alreadyExists } from "../io/fs/durable/atomic.js";
import { removeNow, renameNow } from "../io/fs/durable/entries.js";
import { acquireLock, type Lock } from "../io/fs/lock.js";
import { nameFromBytes, systemPath } from "../io/fs/names.js";
import { identityOf } from "../io/fs/paths.js";
import { checkNotLastCopy } from "../ops/output/last-copy.js";
import type { Catalogue } from "./catalogue/catalogue.js";
import { discard, LONG_PATH_BYTES, onFileNow, sha256Of, syncFolders } from "./disk.js";
import { type Entry, folded, isFile, nameIn, nounOf, parentOf, placeIn } from "./entry.js";
import { applyAttributes, type Destined } from "./unpack-task.js";
import { type Found, look } from "./walk.js";

/** The files that must not be replaced, by identity, each with what it is. */
export type Claims = ReadonlyMap<string | undefined, string>;

function lookIfThere(place: string, path: string): Found | undefined {
  try {
    return look(place, path, path === ".");
  } catch {
    // Whatever keeps it from being seen will also keep it from being written, and is reported then.
    return undefined;
  }
}

const namesIn = (folder: string): string[] => fs.readdirSync(systemPath(folder), "buffer").map(nameFromBytes);

export class Destination {
  /** The same for every run with this archive, and another for others, which may be unpacked here at the same time. */
  readonly #key: string;
  /** The lock also holds the list of folders that were made, for whoever resumes. */
  readonly #lockFolder: string;
  readonly #made: Set<string>;
  readonly #isResumed: boolean;
  readonly #touched = new Set<string>();
  /** Paths that some file systems take for one. */
  readonly #twins: Set<string>;
  readonly #temporaries: string[] = [];
  #lock?: Lock;

  constructor(
    readonly folder: string,
    private readonly catalogue: Catalogue,
    private readonly options: { overwrite?: boolean; signal?: AbortSignal },
  ) {
    const { tree, entries } = catalogue;
    const identity = tree ? `${tree.name}/${tree.scope}` : entries.map(({ path, sha256 }) => path + sha256).join();
    this.#key = `rawarray-${crc32(Buffer.from(identity)).toString(36)}`;
    this.#lockFolder = join(folder, `.${this.#key}.unpacking`);
    this.#isResumed = fs.existsSync(this.#lockFolder);
    const notes = fs.existsSync(this.#notes) ? onFileNow(this.#notes, (place) => fs.readFileSync(place, "utf8")) : "";
    this.#made = new Set(notes.split("\n"));
    const alike = [...groupBy(entries, ({ path }) => folded(path)).values()].filter(({ length }) => length > 1);
    this.#twins = new Set(alike.flat().map(({ path }) => path));
  }

  get #notes(): string {
    return join(this.#lockFolder, "folders");
  }

  placeOf({ path }: Pick<Entry, "path">): string {
    return placeIn(this.folder, path);
  }

  async #isSame(entry: Entry, found: Found): Promise<boolean> {
    if (nounOf(found) !== nounOf(entry)) return false;
    if (entry.kind === "link") return found.target === entry.target;
    return found.size === entry.size && (await sha256Of(found.place, this.options)) === entry.sha256;
  }

  async #checkMayReplace(entry: Entry, found: Found): Promise<void> {
    try {
      await checkNotLastCopy(found.place, this.options);
    } catch (error) {
      if (!(await this.#isSame(entry, found))) throw error;
    }
  }

  /** The entries that are not there yet. Fails, before anything is written, if something is in the way. */
  async missing(entries: readonly Entry[], claims: Claims): Promise<Entry[]> {
    const { overwrite } = this.options;
    const there = new Map<Entry, Found>();
    const absent = new Set(lookIfThere(this.folder, ".") ? [] : ["."]);
    for (const entry of entries) {
      const file = this.placeOf(entry);
      const found = absent.has(parentOf(entry.path)) ? undefined : lookIfThere(file, entry.path);
      const refuse = (problem: string): RawArrayError => new RawArrayError("EXISTS", problem, { file });
      const isLinkInTheWay = entry.kind === "folder" && found?.kind === "link" && !this.catalogue.tree;
      if (isLinkInTheWay && !overwrite) throw alreadyExists(file);
      if (!found || isLinkInTheWay) {
        absent.add(entry.path);
        continue;
      }
      const identity = found.kind !== "link" && (await identityOf(file));
      if (identity && claims.has(identity)) throw refuse(`is ${claims.get(identity)}; unpack into another folder`);
      if (found.kind === "folder" && entry.kind !== "folder")
        throw refuse("is a folder, where the archive has a file; move it away first");
      if (found.kind !== "folder" && entry.kind === "folder")
        throw refuse("is not a folder, as it is in the archive; unpack into another folder");
      if (entry.kind !== "folder" && !overwrite) there.set(entry, found);
      if (isFile(found) && overwrite) await this.#checkMayReplace(entry, found);
    }
    const [first] = there.values();
    // With nothing left to do, this is no run that stopped, and more likely a slip.
    const isAllThere = entries.every((entry) => !absent.has(entry.path));
    if (first && isAllThere && !this.#isResumed) throw alreadyExists(first.place);
    for (const [entry, found] of there) if (!(await this.#isSame(entry, found))) throw alreadyExists(found.place);
    return entries.filter((entry) => (entry.kind === "folder" ? absent.has(entry.path) : !there.has(entry)));
  }

  /** Takes the lock, clears away what a killed run left, and notes which folders are about to be made. */
  open(newFolders: readonly Entry[]): void {
    const { mode = 0o777 } = newFolders.find(({ path }) => path === ".") ?? {};
    onFileNow(this.folder, (place) => {
      fs.mkdirSync(systemPath(dirname(this.folder)), { recursive: true });
      if (!fs.existsSync(place)) fs.mkdirSync(place, mode | 0o700);
    });
    this.#lock = acquireLock(this.#lockFolder, this.folder);
    const folders = this.catalogue.entries.filter(({ kind }) => kind === "folder").map((entry) => this.placeOf(entry));
    for (const folder of this.#isResumed ? [this.folder, this.#lockFolder, ...folders] : []) {
      const names = lookIfThere(folder, ".")?.kind === "folder" ? onFileNow(folder, () => namesIn(folder)) : [];
      for (const name of names)
        if (name.startsWith(`.${this.#key}.`) && name.endsWith(".partial")) discard(join(folder, name));
    }
    const lines = newFolders.map(({ path }) => JSON.stringify(path));
    for (const line of lines) this.#made.add(line);
    onFileNow(this.#notes, (place) => fs.appendFileSync(place, `\n${lines.join("\n")}`, { mode: 0o600 }));
  }

  /** Until it is filled, a folder must let us in. */
  makeFolder(entry: Entry): void {
    const { path, mode = 0o777 } = entry;
    if (path === ".") return;
    onFileNow(this.placeOf(entry), (place) => {
      if (fs.lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink()) fs.unlinkSync(place);
      fs.mkdirSync(place, { recursive: true, mode: mode | 0o700 });
    });
    this.#touched.add(dirname(this.placeOf(entry)));
  }

  destine(entry: Entry): Destined {
    const place = this.placeOf(entry);
    const folder = Buffer.byteLength(place) > LONG_PATH_BYTES ? this.#lockFolder : dirname(place);
    const temporary = join(folder, `.${this.#key}.${process.pid}-${this.#temporaries.length}.partial`);
    this.#temporaries.push(temporary);
    return { ...entry, place, temporary };
  }

  #checkFree(entry: Entry): void {
    const place = this.placeOf(entry);
    if (!lookIfThere(place, entry.path)) return;
    for (let at = entry.path; at !== "."; at = parentOf(at)) {
      if (!this.#twins.has(at) || namesIn(this.placeOf({ path: parentOf(at) })).includes(nameIn(at))) continue;
      const message =
        "is the same name as another in the archive, on this file system; unpack it on one that tells them apart";
      throw new RawArrayError("EXISTS", message, { file: place });
    }
    if (!this.options.overwrite) throw alreadyExists(place);
  }

  /** Gives a restored file its name, or makes a link. A link that is in the way is replaced, and never followed. */
  publish(entry: Destined): void {
    onFileNow(entry.place, (place) => {
      this.#checkFree(entry);
      if (!isFile(entry)) {
        fs.symlinkSync(systemPath(entry.target as string), systemPath(entry.temporary));
        applyAttributes(entry.temporary, entry);
      }
      renameNow(systemPath(entry.temporary), place);
    });
    this.#touched.add(dirname(entry.place));
  }

  get #madeFolders(): Entry[] {
    const isMade = ({ kind, path }: Entry): boolean => kind === "folder" && this.#made.has(JSON.stringify(path));
    return this.catalogue.entries.filter(isMade).reverse();
  }

  /** A folder's time changes as it is filled, and its permissions may forbid that, so both come last. */
  async finish(): Promise<void> {
    await syncFolders(this.#touched);
    const folders = this.#madeFolders.filter(
      (entry) => lookIfThere(this.placeOf(entry), entry.path)?.kind === "folder",
    );
    const top = folders.at(-1)?.path === "." ? folders.pop() : undefined;
    for (const entry of folders) onFileNow(this.placeOf(entry), () => applyAttributes(this.placeOf(entry), entry));
    this.#release();
    if (top) onFileNow(this.folder, () => applyAttributes(this.folder, top));
  }

  #release(): void {
    onFileNow(this.folder, () => removeNow(this.#lockFolder));
    this.#lock = undefined;
  }

  discardTemporaries(entries?: readonly Destined[]): void {
    for (const temporary of entries?.map((entry) => entry.temporary) ?? this.#temporaries) discard(temporary);
  }

  /** After a failure. What came back of a tree stays, with the notes for resuming. Of an RA file nothing does. */
  abandon(): void {
    if (!this.#lock) return;
    this.discardTemporaries();
    if (this.catalogue.tree) return onFileNow(this.folder, () => this.#lock?.release());
    for (const entry of this.#madeFolders) {
      try {
        fs.rmdirSync(systemPath(this.placeOf(entry)));
      } catch {
        // It holds a file that had come back.
      }
    }
    this.#release();
  }
}
