// One pass through a file's directories: which pages it has, which of them are whole, and which form one array.
import { RawArrayError, throwIfAborted } from "../../../array/errors.js";
import { damagedTiff, Directory, type TiffFile } from "../directory.js";
import { TagCollector } from "../metadata/read-tags.js";
import { type Page, readPage, storedBytesOf } from "../pixels/segments.js";
import { sizeOfValues, TAG } from "../tags.js";
import { Coverage } from "./coverage.js";
import { describePage, layoutKeyOf, type PageLayout, readPageFormat, readPageLayout, sameLayout } from "./page.js";

export type Role = "page" | "level" | "mask" | "sub";

export interface Listing {
  /** Its place in the file's chain of pages, or that of the page whose SubIFD it is. */
  number: number;
  offset: number;
  group: Group;
  /** Why it cannot be read. */
  problem?: RawArrayError;
  /** Kept while there is room, so that its directory need not be read again. */
  page?: Page;
}

/** The pages of one role, shape and type. */
export interface Group {
  /** As a member of the file. */
  name: string;
  role: Role;
  format: string;
  isInSubDirectories: boolean;
  pages: Listing[];
  storedBytes: number;
}

const REDUCED_FLAG = 1;
const MASK_FLAG = 4;
/** The room for kept pages, and what each takes besides its segments, counted in segments. */
const KEPT_SEGMENTS = 2 ** 19;
const PAGE_COST = 24;

/** Passes on what is no fault of the file's content. */
export function asFlaw(error: unknown): RawArrayError {
  const flaws = ["TRUNCATED", "CORRUPT", "UNSUPPORTED", "LIMIT_EXCEEDED"];
  if (error instanceof RawArrayError && flaws.includes(error.code)) return error;
  throw error;
}

async function readRole(directory: Directory, otherwise: Role): Promise<Role> {
  const flags = await directory.integer(TAG.newSubfileType, 0);
  if (flags & MASK_FLAG) return "mask";
  return flags & REDUCED_FLAG || (await directory.integer(TAG.subfileType, 1)) === 2 ? "level" : otherwise;
}

export class Survey {
  /** The pages of the file's chain. */
  readonly chain: Listing[] = [];
  readonly coverage = new Coverage();
  /** The tags of the first page's group, which most often is the one wanted. */
  readonly firstTags = new TagCollector();
  /** Why the chain could not be followed to its end. */
  damage?: RawArrayError;
  brokenSubDirectories = 0;
  readonly #groups = new Map<string, Group>();
  readonly #roleCounts = { level: 0, mask: 0, sub: 0 };
  readonly #seen = new Set<number>();
  #entryCount = 0;
  #room = KEPT_SEGMENTS;
  /** The layout read last, which most pages share. */
  #recent?: { key: string; layout: PageLayout };

  private constructor(readonly file: TiffFile) {}

  static async of(file: TiffFile): Promise<Survey> {
    const survey = new Survey(file);
    survey.coverage.add(0, 2 * file.offsetBytes);
    try {
      for (let offset = file.firstDirectory; offset !== 0;) offset = await survey.#addPage(offset);
    } catch (error) {
      if (survey.chain.length === 0) throw error;
      survey.damage = asFlaw(error);
    }
    if (survey.chain.length === 0) throw damagedTiff("it has no pages, as when its writer was stopped");
    return survey;
  }

  get groups(): Group[] {
    return [...this.#groups.values()];
  }

  async #read(offset: number): Promise<Directory> {
    throwIfAborted(this.file.options.signal);
    if (this.#seen.has(offset)) throw damagedTiff(`its directories form a loop after page ${this.chain.length - 1}`);
    this.#seen.add(offset);
    const directory = await Directory.read(this.file, offset);
    this.#entryCount += directory.entries.length;
    if (this.#entryCount * 12 > this.file.source.size) throw damagedTiff("its directories overlap");
    const outside = directory.entries.filter(({ inline }) => !inline);
    // tifffile leaves an unused copy of shared values after each directory.
    const copies = outside.filter(({ position }) => this.chain.length > 0 && position < offset);
    this.coverage.add(
      offset,
      copies.reduce((sum, entry) => sum + sizeOfValues(entry), directory.tableBytes),
    );
    for (const entry of outside) this.coverage.add(entry.position, sizeOfValues(entry));
    return directory;
  }

  /** Gives the offset of the next page. */
  async #addPage(offset: number): Promise<number> {
    const directory = await this.#read(offset);
    const listing = await this.#list(directory, this.chain.length, false);
    this.chain.push(listing);
    if (listing.group === this.chain[0].group && !listing.problem)
      await this.firstTags.add(directory).catch((error: unknown) => (listing.problem = asFlaw(error)));
    await this.#addSubDirectories(directory, listing.number).catch((error: unknown) => {
      asFlaw(error);
      this.brokenSubDirectories++;
    });
    return directory.nextOffset;
  }

  /** Some writers list them all, and some link each to the next. */
  async #addSubDirectories(parent: Directory, number: number): Promise<void> {
    for (let offset of (await parent.integers(TAG.subDirectories)) ?? []) {
      while (offset !== 0 && !this.#seen.has(offset)) {
        const directory = await this.#read(offset);
        await this.#list(directory, number, true);
        offset = directory.nextOffset;
      }
    }
  }

  async #list(directory: Directory, number: number, isInSubDirectories: boolean): Promise<Listing> {
    const layoutKey = layoutKeyOf(directory);
    const role = await readRole(directory, isInSubDirectories ? "sub" : "page");
    const format = describePage(
      this.#recent?.key === layoutKey ? this.#recent.layout : await readPageFormat(directory),
    );
    const key = `${role} ${format} ${isInSubDirectories}`;
    let group = this.#groups.get(key);
    if (!group) {
      const name = `${role}${role === "page" ? number : ++this.#roleCounts[role]}`;
      this.#groups.set(key, (group = { name, role, format, isInSubDirectories, pages: [], storedBytes: 0 }));
    }
    const listing: Listing = { number, offset: directory.offset, group };
    group.pages.push(listing);
    try {
      this.#account(listing, await readPage(directory, number, await this.#layoutOf(directory, layoutKey)));
    } catch (error) {
      listing.problem = asFlaw(error);
    }
    return listing;
  }

  async #layoutOf(directory: Directory, key: string): Promise<PageLayout> {
    const recent = this.#recent;
    if (recent?.key === key) return recent.layout;
    const read = await readPageLayout(directory);
    const layout = recent && sameLayout(recent.layout, read) ? recent.layout : read;
    this.#recent = { key, layout };
    return layout;
  }

  #account(listing: Listing, page: Page): void {
    page.offsets.forEach((offset, index) => {
      this.coverage.add(offset, Math.max(page.byteCounts[index], storedBytesOf(page, index)));
      listing.group.storedBytes += storedBytesOf(page, index);
    });
    if ((this.#room -= PAGE_COST + page.offsets.length) >= 0) listing.page = page;
  }

  async pageOf({ page, offset, number, group }: Listing): Promise<Page> {
    if (page) return page;
    const directory = await Directory.read(this.file, offset);
    const layout = await this.#layoutOf(directory, layoutKeyOf(directory));
    if (describePage(layout) !== group.format) throw new RawArrayError("CHANGED", "changed while it was read");
    return readPage(directory, number, layout);
  }
}
