// From the pages' descriptive tags to the metadata under `tiff`.
import { checkLimit, limitOf } from "../../../array/limits.js";
import type { Metadata, MetadataValue } from "../../../array/metadata.js";
import { decodeText, isLatin1Only, toBase64 } from "../../../array/text.js";
import type { Directory, Entry } from "../directory.js";
import { isOnlyShape } from "../pages/description.js";
import { PHOTOMETRIC, sizeOfValues, TAG, TYPE } from "../tags.js";
import { decodeImageJ } from "./imagej.js";
import {
  DESCRIPTION_KEYS,
  isRepeatedByDefault,
  KEPT_TAGS,
  PRIVATE_NUMBERS,
  privateTag,
  type TagForm,
} from "./kept-tags.js";

const UNKEPT_DATA: number[] = [TAG.metaMorphPlanes, TAG.zeissLsm, TAG.description];
/** Tags that only say how the values were stored. */
const STORAGE_TAGS = new Set([
  263,
  531,
  32995,
  32996,
  32998,
  50674,
  ...Object.values(TAG).filter((tag) => !UNKEPT_DATA.includes(tag)),
]);
const TAG_NAMES: Record<number, string | undefined> = {
  33723: "IPTC",
  34377: "Photoshop",
  34412: "Zeiss LSM",
  34665: "EXIF",
  34853: "GPS",
};
const SPECIAL_KEYS: Record<number, string | undefined> = {
  [TAG.photometric]: "photometric",
  [TAG.extraSamples]: "extraSamples",
  [TAG.colorMap]: "palette",
  [TAG.imageJData]: "imageJ",
};
const BY_TAG = new Map(KEPT_TAGS.map((kept) => [kept.tag, kept]));

/** The entry's name in the metadata, if it is kept. */
function nameEntry(directory: Directory, entry: Entry): { key: string; form?: TagForm } | undefined {
  const { tag, type } = entry;
  if (tag === TAG.description) {
    const key = DESCRIPTION_KEYS.at(directory.entries.filter((each) => each.tag === tag).indexOf(entry));
    return key && { key, form: "text" };
  }
  if (SPECIAL_KEYS[tag]) return { key: SPECIAL_KEYS[tag] };
  const form = type === TYPE.ascii ? "text" : PRIVATE_NUMBERS.some((each) => each.type === type) && "numbers";
  return BY_TAG.get(tag) ?? (form ? privateTag(tag, form) : undefined);
}

async function readValue(directory: Directory, entry: Entry, form?: TagForm): Promise<MetadataValue | undefined> {
  if (form === "bytes") return toBase64(await directory.bytes(entry));
  if (entry.tag === TAG.imageJData) {
    const counts = directory.find(TAG.imageJByteCounts);
    return (
      counts && decodeImageJ(await directory.bytes(entry), await directory.numbers(counts), directory.file.littleEndian)
    );
  }
  const numbers = await directory.numbers(entry);
  if (entry.tag === TAG.photometric) return PHOTOMETRIC[numbers[0] ?? 1] ?? numbers[0];
  if (entry.tag === TAG.colorMap) {
    const length = Math.floor(numbers.length / 3);
    return Array.from({ length }, (_, index) => [0, 1, 2].map((part) => numbers[part * length + index]));
  }
  const typeName = form === "numbers" && PRIVATE_NUMBERS.find(({ type }) => type === entry.type)?.name;
  if (typeName) return { [typeName]: numbers };
  return numbers.length === 1 && (form === "short" || form === "rational") ? numbers[0] : numbers;
}

interface Reading {
  value: MetadataValue;
  /** It is text whose bytes are not UTF-8. */
  isLatin1: boolean;
  fingerprint: string;
}

async function readEntry(directory: Directory, entry: Entry, form?: TagForm): Promise<Reading | undefined> {
  const bytes = form === "text" ? await directory.textBytes(entry) : undefined;
  const value = bytes ? decodeText(bytes) : await readValue(directory, entry, form);
  if (value === undefined) return undefined;
  const isLatin1 = bytes !== undefined && isLatin1Only(bytes, value as string);
  return { value, isLatin1, fingerprint: `${+isLatin1}${bytes ? (value as string) : JSON.stringify(value)}` };
}

function put(tags: Metadata, key: string, { value, isLatin1 }: Reading): void {
  tags[key] = value;
  if (isLatin1) ((tags.latin1 ??= []) as string[]).push(key);
}

/** One of the first page's tags. */
interface FirstTag {
  fingerprint: string;
  /** The starts and ends of the stretches of pages that have this value, or a kept one of their own. */
  pages: number[];
  isRepeated: boolean;
}

/** Keeps the first page's tags, and those of later pages where they differ from it. */
export class TagCollector {
  readonly descriptions: string[] = [];
  readonly #first: Metadata = {};
  readonly #ofFirst = new Map<string, FirstTag>();
  readonly #later: Record<number, Metadata> = {};
  readonly #recent = new Map<string, { place: string; reading?: Reading }>();
  readonly #unkept = new Set<number>();
  readonly #cutKeys = new Set<string>();
  #pageCount = 0;
  #bytes = 0;
  #cutAt?: number;

  async add(directory: Directory): Promise<void> {
    const page = this.#pageCount++;
    for (const entry of directory.entries) {
      const named = nameEntry(directory, entry);
      if (!named) {
        if (!STORAGE_TAGS.has(entry.tag)) this.#unkept.add(entry.tag);
      } else if (page === 0) await this.#addFirst(directory, entry, named.key, named.form);
      else await this.#addLater(directory, entry, page, named.key, named.form);
    }
  }

  /** Pages often point to one copy of a value, which is then read once. */
  async #read(directory: Directory, entry: Entry, key: string, form?: TagForm): Promise<Reading | undefined> {
    const place = `${entry.position} ${entry.count} ${entry.type}`;
    const recent = this.#recent.get(key);
    if (recent?.place === place) return recent.reading;
    const reading = await readEntry(directory, entry, form);
    // A tag that the first page lacks is not held on to, since a file may have thousands of them.
    if (this.#pageCount === 1 || recent) this.#recent.set(key, { place, reading });
    return reading;
  }

  async #addFirst(directory: Directory, entry: Entry, key: string, form?: TagForm): Promise<void> {
    this.#bytes += entry.inline ? 0 : sizeOfValues(entry);
    checkLimit("maxMetadataBytes", this.#bytes, "the size in bytes of the first page's tags", directory.file.options);
    const reading = await this.#read(directory, entry, key, form);
    if (!reading) return void this.#unkept.add(entry.tag);
    if (entry.tag === TAG.description) this.descriptions.push(reading.value as string);
    if (entry.tag === TAG.description && isOnlyShape(reading.value as string)) return;
    put(this.#first, key, reading);
    this.#ofFirst.set(key, { fingerprint: reading.fingerprint, pages: [0, 1], isRepeated: false });
  }

  async #addLater(directory: Directory, entry: Entry, page: number, key: string, form?: TagForm): Promise<void> {
    // The other half is for what the tags grow by as metadata, so that the archive opens again.
    const room = limitOf("maxMetadataBytes", directory.file.options) / 2;
    const first = this.#ofFirst.get(key);
    if (sizeOfValues(entry) > 2 * room) return this.#cut(page, key);
    const reading = await this.#read(directory, entry, key, form);
    if (!reading) return void this.#unkept.add(entry.tag);
    if (entry.tag === TAG.description && isOnlyShape(reading.value as string)) return;
    if (first?.fingerprint === reading.fingerprint) return this.#mark(first, page, true);
    this.#bytes += key.length + reading.fingerprint.length;
    if (this.#bytes > room || this.#cutAt !== undefined) return this.#cut(page, key);
    put((this.#later[page] ??= {}), key, reading);
    if (first) this.#mark(first, page, false);
  }

  #mark(first: FirstTag, page: number, isSame: boolean): void {
    const { pages } = first;
    first.isRepeated ||= isSame;
    if (pages[pages.length - 1] >= page) pages[pages.length - 1] = page + 1;
    else pages.push(page, page + 1);
  }

  /** One null shows that the pages differ in this tag, so that a slice does not take the first page's for all. */
  #cut(page: number, key: string): void {
    this.#cutAt ??= page;
    if (!this.#cutKeys.has(key)) (this.#later[page] ??= {})[key] = null;
    this.#cutKeys.add(key);
  }

  get tags(): Metadata {
    const unusual = [...this.#ofFirst].filter(([key, { pages, isRepeated }]) =>
      isRepeatedByDefault(key) ? pages[1] !== this.#pageCount : isRepeated,
    );
    return {
      ...this.#first,
      ...(Object.keys(this.#later).length > 0 && { pages: this.#later }),
      ...(unusual.length > 0 && { pagesWith: Object.fromEntries(unusual.map(([key, { pages }]) => [key, pages])) }),
    };
  }

  /** What is not kept, in words. */
  get losses(): string[] {
    const tags = [...this.#unkept].map((tag) => (TAG_NAMES[tag] ? `${tag} (${TAG_NAMES[tag]})` : `${tag}`));
    return [
      ...(tags.length > 0
        ? [`the TIFF tags ${tags.slice(0, 12).join(", ")}${tags.length > 12 ? " and more" : ""}`]
        : []),
      ...(this.#cutAt === undefined
        ? []
        : [`the tags from page ${this.#cutAt} on (raise maxMetadataBytes to keep them)`]),
    ];
  }
}
