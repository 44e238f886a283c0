// Compares a tree with what its archive holds already. Nothing that the archive holds is dropped: a file that has left
// the tree stays, and only `overwrite` replaces one, by a later version of itself.
import { RawArrayError } from "../../array/errors.js";
import type { Tree } from "../catalogue/tree.js";
import {
  byStoredFile,
  datedPath,
  type Entry,
  folded,
  isFile,
  nounOf,
  parentOf,
  pathFrom,
  pathIn,
  sizeOf,
} from "../entry.js";
import { compareTask } from "../restore.js";
import { type Meter, schedule } from "../scheduler.js";
import type { Found, Matcher } from "../walk.js";
import type { PackOptions } from "./options.js";
import { isCopyByDefault } from "./store-task.js";

/** The tree that is being packed. */
export interface Source {
  found: readonly Found[];
  /** From the top of what was walked. */
  excluded: readonly string[];
  /** The archive was made from this very folder. */
  isSameTree: boolean;
  /** Which files are to be plain copies. */
  isPlain: Matcher;
}

export interface Reconciled {
  /** By path: all that the archive holds before any file is stored, with the tree's folders and links. */
  entries: Map<string, Entry>;
  /** The files that it gives back identical already, and those that are to be stored. */
  standing: Found[];
  toStore: Found[];
}

/** What of something on disk belongs in a manifest. */
export function asEntry({ kind, path, modified, mode, size, sha256, stored, target, note }: Entry): Entry {
  return { kind, path, modified, mode, size, sha256, stored, target, note };
}

class Reconciler {
  readonly entries: Map<string, Entry>;
  readonly #finished: Set<string>;
  readonly #taken: Set<string>;

  constructor(
    private readonly tree: Tree,
    found: readonly Found[],
    private readonly isSameTree: boolean,
    private readonly options: PackOptions,
  ) {
    const isStale = ({ kind, path }: Entry): boolean => kind === "skipped" && pathFrom(tree.scope, path) !== undefined;
    this.entries = new Map(tree.entries.filter((entry) => !isStale(entry)).map((entry) => [entry.path, { ...entry }]));
    this.#finished = new Set(tree.finished?.map(({ sha256, target }) => target ?? sha256));
    this.#taken = new Set([...tree.entries, ...found].map(({ path }) => folded(path)));
  }

  /** Gives an entry, and all below it, another name. */
  setAside(held: Entry): void {
    const old = held.path;
    const dated = datedPath(held, (path) => this.#taken.has(folded(path)));
    this.#taken.add(folded(dated));
    for (const entry of held.kind === "folder" ? [...this.entries.values()] : [held]) {
      const below = pathFrom(old, entry.path);
      if (below === undefined) continue;
      this.entries.delete(entry.path);
      Object.assign(entry, { path: pathIn(dated, below), isGone: true });
      this.entries.set(entry.path, entry);
    }
    held.note = `was ${old}, until another took that name`;
    this.options.onWarning?.(`${this.tree.root}: holds another ${old}, which is now called ${dated}; both are kept`);
  }

  /** Decides what becomes of an entry whose path now has other contents. */
  makeWay(held: Entry, found: Found): void {
    const { overwrite, onWarning } = this.options;
    if (held.isGone || (overwrite && !this.isSameTree)) return this.setAside(held);
    // What a stopped run had stored was never called safe.
    const isUnfinished =
      this.isSameTree && this.tree.list !== "damaged" && !this.#finished.has(held.target ?? held.sha256);
    if (isUnfinished) return onWarning?.(`${found.place}: has changed since it was packed, so it is packed again`);
    if (overwrite) return;
    const message = this.isSameTree
      ? `holds ${held.path}, which has changed since; replace the archive's version with --force (overwrite: true), or leave the file out with --exclude (exclude)`
      : `holds another ${held.path}, from ${this.tree.source ?? this.tree.name}; pack into another folder, or keep both with --force (overwrite: true)`;
    throw new RawArrayError("EXISTS", message, { file: this.tree.root });
  }
}

/** Times can lie, so a file that seems the same is read, and restored from the archive. A dry run goes by its size and time. */
export async function reconcile(
  tree: Tree,
  { found, excluded, isSameTree, isPlain }: Source,
  meter: Meter,
  options: PackOptions,
): Promise<Reconciled> {
  const reconciler = new Reconciler(tree, found, isSameTree, options);
  const { entries } = reconciler;
  const onDisk = new Map(found.map((entry) => [entry.path, entry]));
  const toStore = new Set<Found>();
  const toCompare: (Entry & { place: string })[] = [];
  for (const now of found) {
    const before = entries.get(now.path);
    if (before && now.kind !== "skipped" && nounOf(before) !== nounOf(now)) reconciler.setAside(before);
    const held = entries.get(now.path);
    if (now.kind === "folder") entries.set(now.path, { ...asEntry(now), stored: held?.stored ?? "" });
    else if (now.kind === "skipped") entries.set(now.path, held ?? asEntry(now));
    else if (now.kind === "link") {
      if (held && held.target !== now.target) reconciler.makeWay(held, now);
      entries.set(now.path, asEntry(now));
    } else if (held?.size === now.size) {
      if (!options.dryRun || held.modified !== now.modified) toCompare.push({ ...held, place: now.place });
    } else {
      if (held) reconciler.makeWay(held, now);
      toStore.add(now);
    }
  }

  const units = byStoredFile(toCompare).map((files) => ({ shelf: tree.root, files }));
  const changed = new Set<Found>();
  await schedule(compareTask, units, options, meter, (done) => {
    for (const [{ files }, comparisons] of done) {
      for (const [at, { damage, differs, unread }] of comparisons.entries()) {
        const now = onDisk.get(files[at].path) as Found;
        if (unread) Object.assign(now, { kind: "skipped", note: unread });
        else if (differs) changed.add(now);
        else if (damage) options.onWarning?.(`${now.place}: is packed again, since ${damage}`);
        if (!unread && (differs || damage)) toStore.add(now);
      }
    }
  });
  for (const now of found.filter((entry) => changed.has(entry)))
    reconciler.makeWay(entries.get(now.path) as Entry, now);

  // Flags that are new in this run also apply to what an earlier one stored.
  for (const now of found.filter(({ kind, path }) => kind === "copied" && entries.has(path))) {
    const held = entries.get(now.path) as Entry;
    if (isPlain(now.path, false) ? held.kind === "packed" : options.all && isCopyByDefault(held)) toStore.add(now);
  }

  // A series stays one volume where all of its files are still there.
  for (const files of byStoredFile([...entries.values()])) {
    const present = files.flatMap(({ path }) =>
      onDisk.get(path)?.kind === "copied" ? (onDisk.get(path) as Found) : [],
    );
    if (present.length === files.length && present.some((now) => toStore.has(now)))
      for (const now of present) toStore.add(now);
  }
  meter.advance(".", -sizeOf(toCompare.filter(({ path }) => toStore.has(onDisk.get(path) as Found))));

  const standing = found.filter((now) => now.kind === "copied" && !toStore.has(now));
  for (const { path, modified, mode } of standing)
    Object.assign(entries.get(path) as Entry, { modified, mode, isGone: tree.scope !== "." && !isSameTree });
  const unseen = new Set(excluded.map((path) => pathIn(tree.scope, path)));
  for (const entry of entries.values()) {
    if (unseen.has(parentOf(entry.path))) unseen.add(entry.path);
    const wasLookedFor = pathFrom(tree.scope, entry.path) !== undefined && !unseen.has(entry.path);
    if ((isFile(entry) || entry.kind === "link") && wasLookedFor && !onDisk.has(entry.path)) entry.isGone = true;
  }
  return { entries, standing, toStore: found.filter((now) => toStore.has(now)) };
}
