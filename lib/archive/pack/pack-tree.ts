// Carries out the plan for a tree.
import fs from "node:fs";
import { dirname, extname, sep } from "node:path";
import { asRawArrayError, throwIfAborted } from "../../array/errors.js";
import { groupBy } from "../../array/lists.js";
import { abridge } from "../../array/text.js";
import { type Access, narrowest, narrowTo, settleGroup } from "../../io/fs/access.js";
import { type Arrival, Journal, withLock } from "../catalogue/journal.js";
import { discard, onFileNow, syncFolders } from "../disk.js";
import {
  BLANK,
  byPath,
  byStoredFile,
  type Entry,
  isFile,
  nameIn,
  parentOf,
  placeIn,
  sizeOf,
  type TreeNote,
} from "../entry.js";
import { healCopies } from "../heal-copies.js";
import { schedule } from "../scheduler.js";
import { verifyStored } from "../verify-stored.js";
import { type Found, isUnchanged, UNREAD } from "../walk.js";
import { savingOfAll } from "./estimate.js";
import type { PackOptions } from "./options.js";
import { type Plan, planTree } from "./plan.js";
import { matchParity } from "./protect.js";
import { asEntry } from "./reconcile.js";
import { removeOriginal } from "./remove.js";
import { isCopyByDefault, type Planned, type StoreJob, type StoreOutcome, storeTask } from "./store-task.js";
import { summarize, type TreePackResult } from "./summary.js";

/** A larger bundle would compress no better, and would lose more to one fault. */
const BUNDLE_BYTES = 2 ** 25;
const BUNDLE_FILES = 4096;

/** Whoever may list a folder may enter it. */
function makeFolder(place: string, access: Access): void {
  const mode = access.mode | ((access.mode & 0o444) >> 2);
  onFileNow(place, () => {
    if (fs.mkdirSync(place, { recursive: true, mode })) settleGroup(place, access);
  });
}

class Run {
  readonly #journal: Journal;
  readonly #failed: TreeNote[] = [];
  /** The files that wait for a bundle. */
  readonly #waiting: Planned[] = [];
  readonly #removed = new Set<string>();

  constructor(
    private readonly plan: Plan,
    private readonly options: PackOptions,
  ) {
    const { tree, entries, found } = plan;
    const access = found
      .filter(({ kind }) => kind === "folder")
      .map((folder) => folder.access)
      .reduce(narrowest);
    this.#journal = new Journal(tree.root, { ...tree, entries: [...entries.values()] }, options, access);
  }

  #placeOf({ stored }: Pick<Entry, "stored">): string {
    return placeIn(this.plan.tree.root, stored);
  }

  /** What the archive has of a file already must be no easier to read than the file now is. */
  async #prepare(): Promise<void> {
    const { entries, found, standing, moves } = this.plan;
    const journal = this.#journal;
    await journal.begin();
    journal.clearLitter();
    for (const { kind, path, access } of found) {
      if (kind === "folder") makeFolder(this.#placeOf(entries.get(path) as Entry), access);
    }
    for (const { path, access } of standing) {
      const place = this.#placeOf(entries.get(path) as Entry);
      onFileNow(place, () => narrowTo(place, access));
    }
    await syncFolders(
      found
        .filter(({ kind }) => kind === "folder")
        .map(({ path }) => dirname(this.#placeOf(entries.get(path) as Entry))),
    );
    await journal.commit(moves.map(({ from, entries }) => ({ from: this.#placeOf({ stored: from }), entries })));
    await journal.sync();
  }

  /** New parity would make damage look right, so the copies that were not just compared are checked, and healed if need be. */
  async #protectEarlierFiles(): Promise<void> {
    const { plan, options } = this;
    const { tree, entries, toStore, standing, hadParity } = plan;
    const isFresh = new Set([...toStore, ...standing].map(({ path }) => path));
    const unchecked = [...entries.values()].filter(({ kind, path }) => kind === "copied" && !isFresh.has(path));
    const damaged = new Set<string>();
    const quietly = { ...options, onProgress: undefined };
    if (hadParity > 0)
      await verifyStored(tree.root, unchecked, quietly, ({ ok }, [{ stored }]) => void (ok || damaged.add(stored)));
    if (damaged.size > 0)
      options.onWarning?.(
        `${tree.root}: has damaged copies, which are healed as far as its parity can: ${abridge([...damaged])}; run "rawarray verify" on it`,
      );
    await healCopies(tree, damaged, quietly);
  }

  async #matchParity(): Promise<void> {
    const { tree, toStore } = this.plan;
    const replaced = new Set(toStore.map(({ path }) => path));
    const kept = [...this.#journal.entries.values()].filter(
      ({ kind, path }) => kind === "packed" && !replaced.has(path),
    );
    if (this.options.parity === undefined) return;
    for (const [entry] of byStoredFile(kept)) {
      await matchParity(this.#placeOf(entry), { ...this.options, parity: tree.parity }).catch((error: unknown) => {
        throwIfAborted(this.options.signal);
        this.options.onWarning?.(asRawArrayError(error).message);
      });
    }
  }

  #fail(file: Found, reason: string): void {
    this.#failed.push({ path: file.path, reason });
    const { entries } = this.#journal;
    const isListed = entries.has(file.path) || entries.get(parentOf(file.path))?.kind !== "folder";
    if (!isListed)
      entries.set(file.path, { ...asEntry(file), ...BLANK, kind: "skipped", target: undefined, note: reason });
  }

  /** Programs that hunt for duplicates put a link to the original in place of its copy. */
  #whyNotHeld(entry: Entry): string | undefined {
    if (entry.kind === "link") return undefined;
    const [root, real] = [this.plan.tree.root, this.#placeOf(entry)].map((path) =>
      onFileNow(path, () => fs.realpathSync.native(path)),
    );
    return real.startsWith(root + sep)
      ? undefined
      : "is not removed, since the archive has only a link in place of its copy";
  }

  /** The journal says that an original is gone before it goes, so that no later file is taken for a new version of it. */
  async #commit(arrivals: Arrival[], originals: Found[]): Promise<void> {
    const { options } = this;
    const journal = this.#journal;
    if (options.remove || this.plan.isGuest)
      for (const entry of arrivals.flatMap(({ entries }) => entries)) entry.isGone = true;
    await journal.commit(arrivals);
    if (!options.remove) return;
    await journal.sync();
    for (const found of originals) {
      const entry = journal.entries.get(found.path) as Entry;
      const reason = this.#whyNotHeld(entry) ?? (await removeOriginal(found, entry.sha256, options));
      if (reason) this.#fail(found, reason);
      else this.#removed.add(found.path);
      entry.isGone = reason === undefined || this.plan.isGuest;
    }
  }

  /** Gives the jobs that follow from these. */
  async #take(done: [StoreJob, StoreOutcome][]): Promise<StoreJob[]> {
    const arrivals: Arrival[] = [];
    const originals: Found[] = [];
    const next: StoreJob[] = [];
    for (const [job, outcome] of done) {
      const { files } = job;
      const { kind, note } = outcome;
      if ("temporary" in outcome) {
        const stored = kind === "packed" ? job.stored : files[0].stored;
        const entries = files.map((file, at) => ({
          ...asEntry(file),
          ...outcome.digests[at],
          kind: outcome.kind,
          stored,
          note,
        }));
        arrivals.push({ entries, from: outcome.temporary });
        originals.push(...files);
        const keptAs = kind === "copied" ? "a plain copy" : "a file with no array";
        if (/^(is damaged|could not)/.test(note))
          this.options.onWarning?.(`${files[0].place}: ${note}, so it is kept as ${keptAs}`);
      } else if (kind === "failed") this.#fail(files[0], note);
      else this.plan.meter.advance(files[0].path, -sizeOf(files));
      if (kind === "waiting") this.#waiting.push(files[0]);
      for (const file of kind === "apart" ? files : []) {
        const way = job.way === "bundle" ? "copy" : "array";
        next.push({ way, files: [file], folders: [], stored: file.packedAs, note: way === "copy" ? note : "" });
      }
    }
    try {
      await this.#commit(arrivals, originals);
    } catch (error) {
      for (const { from } of arrivals) discard(from as string);
      throw error;
    }
    return next;
  }

  async #store(first: StoreJob[]): Promise<void> {
    const { plan, options } = this;
    const storing = { ...options, archive: plan.tree.root, parity: plan.tree.parity };
    for (let jobs = first; jobs.length > 0;) {
      const next: StoreJob[][] = [];
      await schedule(storeTask, jobs, storing, plan.meter, async (done) => void next.push(await this.#take(done)));
      jobs = next.flat();
    }
  }

  /** Files of one kind lie together, since they compress best so. Those that fewer people may read get a bundle of their own. */
  #bundles(): StoreJob[] {
    const { found, entries, names } = this.plan;
    const [top] = found;
    const folders = new Map(found.filter(({ kind }) => kind === "folder").map((folder) => [folder.path, folder]));
    const keyOf = ({ path }: Found): string => `${extname(path).toLowerCase()}\0${nameIn(path)}\0${path}`;
    const sorted = this.#waiting.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
    const bundles: Planned[][] = [];
    for (const alike of groupBy(sorted, ({ access }) => `${access.mode & 0o444} ${access.group}`).values()) {
      let bytes = Infinity;
      for (const file of alike) {
        if (bytes + file.size > BUNDLE_BYTES || bundles.at(-1)?.length === BUNDLE_FILES) {
          bundles.push([]);
          bytes = 0;
        }
        bundles[bundles.length - 1].push(file);
        bytes += file.size;
      }
    }
    return bundles.map((files) => {
      const above = new Set([top]);
      for (const { path } of files) {
        for (let at = parentOf(path); at !== top.path; at = parentOf(at)) above.add(folders.get(at) as Found);
      }
      const stored = names.take((entries.get(top.path) as Entry).stored, "rawarray-bundle.ra");
      return { way: "bundle", files, folders: [...above].sort(byPath), stored, note: "" };
    });
  }

  /** What came into the tree, or changed in it, while the run went on. */
  async #noteNewcomers(): Promise<void> {
    const before = new Map(this.plan.found.map((found) => [found.path, found]));
    const known = new Set(this.#failed.map(({ path }) => path));
    for (const now of await this.plan.look()) {
      const then = this.#removed.has(now.path) ? undefined : before.get(now.path);
      if (known.has(now.path) || then?.kind === "skipped" || (then && isUnchanged(then, now))) continue;
      this.#fail(now, `${then ? "changed" : "appeared"} while the tree was packed; run the same command again`);
    }
  }

  async run(input: string, output: string, started: number): Promise<TreePackResult> {
    const { plan, options } = this;
    const { found, standing, entries, tree } = plan;
    const journal = this.#journal;
    await this.#protectEarlierFiles();
    await this.#prepare();
    await this.#matchParity();
    for (const file of found) if (file.note.startsWith(UNREAD)) this.#fail(file, file.note);
    const asArrival = ({ path }: Found): Arrival => ({ entries: [entries.get(path) as Entry] });
    if (options.remove) await this.#commit(standing.map(asArrival), standing);
    await this.#store(plan.jobs);
    await this.#store(this.#bundles());
    const links = found.filter(({ kind }) => kind === "link");
    if (options.remove) await this.#commit(links.map(asArrival), links);
    await this.#noteNewcomers();
    await journal.finish();

    const own = found.flatMap(({ path, kind }) => (kind === "skipped" ? [] : (journal.entries.get(path) ?? [])));
    const copies = own.filter(isCopyByDefault);
    const skipped = found.filter(({ kind, note }) => kind === "skipped" && !note.startsWith(UNREAD));
    return {
      ...summarize({ input, output, root: tree.root, started }, own),
      restores: this.#failed.length + skipped.length > 0 ? "part" : "identical",
      skipped: skipped.map(({ path, note }) => ({ path, reason: note })),
      failed: this.#failed.sort(byPath),
      resumed: standing.length,
      excluded: plan.excluded,
      earlier: [...journal.entries.values()].filter(isFile).length - own.filter(isFile).length,
      removed: this.#removed.size,
      allWouldSave: options.all ? 0 : await savingOfAll(tree.root, copies, options),
    };
  }
}

/** What could not be packed is listed in the result, and the rest is packed all the same. */
export async function packTree(root: string, archive: string, options: PackOptions): Promise<TreePackResult> {
  const started = performance.now();
  const plan = await planTree(root, archive, options);
  onFileNow(archive, () => fs.mkdirSync(dirname(archive), { recursive: true }));
  makeFolder(archive, plan.found[0].access);
  return withLock(plan.tree.root, plan.stamp, () => new Run(plan, options).run(root, archive, started));
}
