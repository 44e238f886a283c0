// From the pages' descriptive tags to the metadata under `tiff`.
import { checkLimit, limitOf } from "../../array/limits.js";
import type { Metadata, MetadataValue } from "../../array/metadata.js";
import { toBase64 } from "../../array/text.js";
import { isOnlyShape } from "./description.js";
import type { Directory, Entry } from "./directory.js";
import { decodeImageJ } from "./imagej.js";
import { DESCRIPTION_KEYS, KEPT_TAGS, privateTextTag, type TagForm } from "./kept-tags.js";
import { PHOTOMETRIC, sizeOfType, TAG, TYPE } from "./tags.js";

/** Tags that only say how the values were stored, besides those we read. */
const STORAGE_TAGS = [263, 340, 341, 531, 32995, 32996, 32998];
const UNKEPT_DATA: number[] = [TAG.metaMorphPlanes, TAG.zeissLsm];
const TAG_NAMES: Record<number, string | undefined> = {
  33723: "IPTC",
  34377: "Photoshop",
  34412: "Zeiss LSM",
  34665: "EXIF",
  34853: "GPS",
};

const sizeOf = ({ type, count }: Entry): number => count * sizeOfType(type);

async function readValue(directory: Directory, entry: Entry, form: TagForm): Promise<MetadataValue> {
  if (form === "text") return directory.text(entry);
  if (form === "bytes") return toBase64(await directory.bytes(entry));
  const numbers = await directory.numbers(entry);
  return numbers.length === 1 && (form === "short" || form === "rational") ? numbers[0] : numbers;
}

/** The entry's name and value in the metadata, if it is kept. */
async function readEntry(directory: Directory, entry: Entry): Promise<[string, MetadataValue] | undefined> {
  const { tag, type } = entry;
  if (tag === TAG.description) {
    const key = DESCRIPTION_KEYS[directory.find(tag) === entry ? 0 : 1];
    return [key, await directory.text(entry)];
  }
  if (tag === TAG.photometric) {
    const [code = 1] = await directory.numbers(entry);
    return ["photometric", PHOTOMETRIC[code] ?? code];
  }
  if (tag === TAG.extraSamples) return ["extraSamples", await directory.numbers(entry)];
  if (tag === TAG.colorMap) {
    const levels = await directory.numbers(entry);
    const length = Math.floor(levels.length / 3);
    return ["palette", Array.from({ length }, (_, index) => [0, 1, 2].map((part) => levels[part * length + index]))];
  }
  if (tag === TAG.imageJData) {
    const counts = directory.find(TAG.imageJByteCounts);
    const blocks =
      counts &&
      decodeImageJ(await directory.bytes(entry), await directory.numbers(counts), directory.file.littleEndian);
    return blocks && ["imageJ", blocks];
  }
  const kept = KEPT_TAGS.find((known) => known.tag === tag) ?? (type === TYPE.ascii ? privateTextTag(tag) : undefined);
  return kept && [kept.key, await readValue(directory, entry, kept.form)];
}

function isKept({ tag, type }: Entry): boolean {
  const special: number[] = [TAG.description, TAG.photometric, TAG.extraSamples, TAG.colorMap, TAG.imageJData];
  return (
    special.includes(tag) ||
    KEPT_TAGS.some((known) => known.tag === tag) ||
    (type === TYPE.ascii && privateTextTag(tag) !== undefined)
  );
}

function isAboutStorage({ tag }: Entry): boolean {
  return STORAGE_TAGS.includes(tag) || (Object.values<number>(TAG).includes(tag) && !UNKEPT_DATA.includes(tag));
}

/** Keeps the first page's tags, and those of later pages where they differ from it. */
export class TagCollector {
  readonly descriptions: string[] = [];
  readonly #first: Metadata = {};
  /** The first page's values as JSON, and where in the file they were. */
  readonly #firstJson = new Map<string, string>();
  readonly #firstPlaces = new Set<string>();
  readonly #later: Metadata = {};
  readonly #unkept = new Set<number>();
  #pageCount = 0;
  #bytes = 0;
  #cutAt?: number;

  async add(directory: Directory): Promise<void> {
    const page = this.#pageCount++;
    const { options } = directory.file;
    for (const entry of this.#cutAt === undefined ? directory.entries : []) {
      const place = `${entry.tag} ${entry.position} ${entry.count}`;
      if (page === 0) this.#firstPlaces.add(place);
      else if (this.#firstPlaces.has(place)) continue;
      if (!isKept(entry)) {
        if (!isAboutStorage(entry)) this.#unkept.add(entry.tag);
        continue;
      }
      this.#bytes += entry.inline ? 0 : sizeOf(entry);
      if (page === 0)
        checkLimit("maxMetadataBytes", this.#bytes, "the size in bytes of the first page's tags", options);
      // The other half is for what the tags grow by as metadata, so that the archive opens again.
      else if (this.#bytes > limitOf("maxMetadataBytes", options) / 2) return void (this.#cutAt = page);
      const named = await readEntry(directory, entry);
      if (named) this.#keep(page, entry, ...named);
      else this.#unkept.add(entry.tag);
    }
  }

  #keep(page: number, { tag }: Entry, key: string, value: MetadataValue): void {
    if (tag === TAG.description && page === 0) this.descriptions.push(value as string);
    if (tag === TAG.description && isOnlyShape(value as string)) return;
    if (page === 0) {
      this.#first[key] = value;
      this.#firstJson.set(key, JSON.stringify(value));
    } else if (JSON.stringify(value) !== this.#firstJson.get(key)) {
      ((this.#later[page] ??= {}) as Metadata)[key] = value;
    }
  }

  get tags(): Metadata {
    return { ...this.#first, ...(Object.keys(this.#later).length > 0 && { pages: this.#later }) };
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
