// The archive's files that are open. All share their caches, so memory does not grow with their number.
import { createHash, type Hash } from "node:crypto";
import type { Catalogue } from "../archive/catalogue/catalogue.js";
import { DAMAGED_MANIFEST, UNFINISHED } from "../archive/catalogue/tree.js";
import type { Entry } from "../archive/entry.js";
import { RawArrayError, throwIfAborted } from "../array/errors.js";
import { Lru } from "../array/lru.js";
import { type ByteSource, readBytes } from "../io/source.js";
import { type Listing, readListing } from "../originals/listing.js";
import { PageCache } from "../originals/pages.js";
import { Originals } from "../originals/ranges.js";
import { isGuessed } from "../stream/members.js";
import { BLOCK_BYTES, type ArrayReader, type ReaderOptions } from "../stream/reader.js";
import { notFound } from "./exchange.js";
import { Gate } from "./gate.js";
import { ZarrGroup } from "./zarr.js";

const MAX_IDLE_FILES = 8;
const MAX_KEPT_GROUPS = 8;
const MAX_KEPT_CHECKS = 2 ** 12;

/** An RA file. */
export class Stored {
  readonly #groups = new Lru<string | undefined, ZarrGroup>(MAX_KEPT_GROUPS);

  constructor(
    readonly path: string,
    readonly reader: ArrayReader,
    readonly original?: { listing: Listing; files: Originals },
  ) {}

  /** A member needs no closing, as it reads through the file's own source. */
  async array(member?: string): Promise<ArrayReader> {
    const { reader } = this;
    if (isGuessed(reader)) throw notFound("This file's format is not known, so it has no arrays to show.");
    if (member === undefined) return reader;
    if (!reader.openMember || !reader.members?.some(({ name }) => name === member)) throw notFound();
    return reader.openMember(member);
  }

  /** The smaller copies of the main array that a TIFF pyramid has, the largest first. */
  async levels(): Promise<ArrayReader[]> {
    const { header, members = [] } = this.reader;
    const levels: ArrayReader[] = [];
    for (const member of header.metadata?.tiff ? members : []) {
      const { shape } = (levels.at(-1) ?? this.reader).header;
      const isAlike = "dtype" in member && member.dtype === header.dtype && member.shape.length === shape.length;
      if (isAlike && /^level\d+$/.test(member.name) && member.shape.every((length, axis) => length <= shape[axis]))
        levels.push(await this.array(member.name));
    }
    return levels;
  }

  async zarr(member?: string): Promise<ZarrGroup> {
    const kept = this.#groups.get(member);
    if (kept) return kept;
    const array = await this.array(member);
    const group = await ZarrGroup.of(array, member === undefined ? await this.levels() : [], member ?? this.path);
    return this.#groups.set(member, group);
  }
}

/** How far a plain copy has been checked. A client that hangs up leaves that to the next. */
interface Check {
  hash: Hash;
  done: number;
  gate: Gate;
}

const damagedCopy = (file: string): RawArrayError =>
  new RawArrayError("CORRUPT", "is damaged: it does not have its SHA-256; `rawarray repair` may heal it", { file });

/** What keeps a tree's list from being complete. */
export function flawsOf({ name, tree }: Catalogue): string[] {
  const flaws = [tree?.isUnfinished && UNFINISHED, tree?.list === "damaged" && DAMAGED_MANIFEST];
  return flaws.filter(Boolean).map((flaw) => `${name}: ${flaw}`);
}

export class Shelf {
  /** The least recently used first. */
  readonly #open = new Map<string, { stored: Promise<Stored>; users: number }>();
  readonly #pages = new PageCache();
  readonly #checks = new Lru<string, Check>(MAX_KEPT_CHECKS);

  constructor(
    readonly catalogue: Catalogue,
    private readonly options: ReaderOptions,
  ) {}

  async use<Result>(path: string, work: (stored: Stored) => Promise<Result>): Promise<Result> {
    const held = this.#open.get(path) ?? { stored: this.#openStored(path), users: 0 };
    this.#open.delete(path);
    this.#open.set(path, held);
    held.users++;
    try {
      return await work(await held.stored);
    } catch (error) {
      // It may have been repaired by the next request.
      if (held.users === 1 && error instanceof RawArrayError && error.code !== "ABORTED") await this.#close(path);
      throw error;
    } finally {
      held.users--;
      const idle = [...this.#open].filter(([, { users }]) => users === 0);
      await Promise.all(idle.slice(0, -MAX_IDLE_FILES).map(([oldest]) => this.#close(oldest)));
    }
  }

  /** A plain copy has no checksum but that of the whole, so no byte of it is used before all have been checked. */
  async useCopy(entry: Entry, signal: AbortSignal, work: (copy: ByteSource) => Promise<void>): Promise<void> {
    const copy = await this.catalogue.openCopy(entry);
    const check = this.#checks.get(entry.path) ?? { hash: createHash("sha256"), done: 0, gate: new Gate(1) };
    if (copy.size > BLOCK_BYTES) this.#checks.set(entry.path, check);
    try {
      await check.gate.run(signal, async () => {
        while (check.done < copy.size) {
          throwIfAborted(signal);
          const piece = await readBytes(copy, check.done, Math.min(BLOCK_BYTES / 4, copy.size - check.done));
          check.hash.update(piece);
          check.done += piece.length;
        }
      });
      if (copy.size !== entry.size || check.hash.copy().digest("hex") !== entry.sha256) throw damagedCopy(copy.name);
      await work(copy);
    } catch (error) {
      if (!signal.aborted) this.#checks.delete(entry.path);
      throw error;
    } finally {
      await copy.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open.keys()].map((path) => this.#close(path)));
    await this.catalogue.close();
  }

  async #openStored(path: string): Promise<Stored> {
    const reader = await this.catalogue.openStored(path);
    try {
      const listing = await readListing(reader, this.options);
      const original = listing && { listing, files: new Originals(reader, listing, this.options, this.#pages) };
      return new Stored(path, reader, original);
    } catch (error) {
      await reader.close();
      throw error;
    }
  }

  async #close(path: string): Promise<void> {
    const held = this.#open.get(path);
    this.#open.delete(path);
    const stored = await held?.stored.catch(() => undefined);
    await stored?.original?.files.close();
    await stored?.reader.close();
  }
}
