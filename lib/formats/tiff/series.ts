// Which of a file's pages make up the array, and how they are arranged.
import { RawArrayError } from "../../array/errors.js";
import { parseSelection, resolveSlice, type Slice } from "../../array/selection.js";
import { checkWithin } from "../../io/source.js";
import { unsupportedTiff } from "./compression.js";
import { arrange, type Arrangement, isOnlyShape, isStructured, plainArrangement } from "./description.js";
import { damagedTiff, Directory, type TiffFile, walkDirectories } from "./directory.js";
import { describePage, readPageFormat } from "./page.js";
import { TagCollector } from "./read-tags.js";
import { type Page, readPage, segmentBytesOf } from "./segments.js";
import { TAG } from "./tags.js";

export interface Series {
  arrangement: Arrangement;
  first: Page;
  /** The page at a place in the array, counting in row-major order. */
  pageAt(place: number): Promise<Page>;
  tags: TagCollector;
  /** Pages in the file, of whatever kind. */
  filePages: number;
  /** The thumbnails, pyramid levels and masks that were passed over. */
  skipped: string[];
}

interface Listing {
  number: number;
  offset: number;
  format: string;
  role?: "thumbnail or pyramid level" | "transparency mask";
  subImages: number;
}

const REDUCED_FLAG = 1;
const MASK_FLAG = 4;
const CHOOSE = "choose pages with --pages (pages)";

async function listPage(directory: Directory, number: number): Promise<Listing> {
  const flags = await directory.integer(TAG.newSubfileType, 0);
  const isReduced = flags & REDUCED_FLAG || (await directory.integer(TAG.subfileType, 1)) === 2;
  return {
    number,
    offset: directory.offset,
    format: describePage(await readPageFormat(directory)),
    role: flags & MASK_FLAG ? "transparency mask" : isReduced ? "thumbnail or pyramid level" : undefined,
    subImages: directory.find(TAG.subDirectories)?.count ?? 0,
  };
}

/** The page numbers that text such as "3", "0:100:2", "0,2,5" or "[0,2,5]" stands for. */
function resolvePages(choice: string, count: number): number[] {
  const pages = parseSelection(choice).flatMap((index) => {
    if (typeof index === "number" || Array.isArray(index)) return index as number | number[];
    const { start, step, length } = resolveSlice(index === "..." ? {} : (index as Slice), count);
    return Array.from({ length }, (_, place) => start + place * step);
  });
  const stray = pages.find((page) => page < -count || page >= count);
  if (pages.length > 0 && stray === undefined) return pages.map((page) => (page + count) % count);
  throw new RawArrayError("OUT_OF_RANGE", `has no page ${stray ?? `in ${choice}`}; its pages are 0 to ${count - 1}`);
}

function choosePages(all: Listing[], choice: string | undefined): Listing[] {
  const pages = choice === undefined ? undefined : resolvePages(choice, all.length);
  const full = all.filter(({ role }) => !role);
  if (!pages && full.length === 0 && all[0].subImages > 0) {
    throw unsupportedTiff("only a preview in its pages, like a camera's raw file", "develop it to a plain TIFF first");
  }
  const chosen =
    pages?.map((page) => all[page]) ?? (full.length > 0 ? full : all.filter(({ format }) => format === all[0].format));
  const odd = chosen.find(({ format }) => format !== chosen[0].format);
  if (!odd) return chosen;
  const difference = `page ${odd.number} is ${odd.format}, but page ${chosen[0].number} is ${chosen[0].format}`;
  throw new RawArrayError("MISMATCH", `${difference}; ${CHOOSE}, counting from 0 to ${all.length - 1}`);
}

function describeSkipped(all: Listing[], chosen: Listing[]): string[] {
  const taken = new Set(chosen);
  const subImages = chosen.reduce((sum, page) => sum + page.subImages, 0);
  return [
    ...all.filter((page) => !taken.has(page)).map(({ number, role, format }) => `page ${number} (${role}, ${format})`),
    ...(subImages > 0 ? [`${subImages} thumbnails or pyramid levels in SubIFDs`] : []),
  ];
}

/** The bytes of an uncompressed page whose strips follow one another. */
function runBytesOf({ layout, offsets }: Page): number | undefined {
  let end = offsets[0];
  const isRun = offsets.every(
    (offset, index) => offset > 0 && offset === end && (end += segmentBytesOf(layout, index)),
  );
  return isRun && !layout.compression.decode && !layout.isTiled ? end - offsets[0] : undefined;
}

/** ImageJ past 4 GiB, MetaMorph and tifffile store a stack as one directory followed by all the pages' data. */
function findSharedRun(directory: Directory, first: Page, described: Arrangement[]): Arrangement | undefined {
  const planes = directory.find(TAG.metaMorphPlanes)?.count ?? 1;
  const runBytes = runBytesOf(first);
  if (planes > 1 && !runBytes) throw unsupportedTiff("compressed MetaMorph planes", "save it uncompressed");
  if (planes > 1) return plainArrangement(first.layout, planes);
  // A page copied out of a stack keeps the stack's description, but its directory or the file's end comes next.
  const hasRoom =
    runBytes && directory.offset < first.offsets[0] && directory.file.source.size - first.offsets[0] - runBytes > 1;
  return hasRoom ? described.find(({ mayShareDirectory, pageCount }) => mayShareDirectory && pageCount > 1) : undefined;
}

function sharedRunSeries(
  file: TiffFile,
  first: Page,
  run: Arrangement,
  choice: string | undefined,
): Pick<Series, "arrangement" | "pageAt" | "filePages"> {
  const runBytes = runBytesOf(first) as number;
  // No file holds more pages than bytes, which bounds what a slice can expand to.
  checkWithin(file.source, 0, run.pageCount);
  const pages = choice === undefined ? undefined : resolvePages(choice, run.pageCount);
  const last = pages?.reduce((most, page) => Math.max(most, page)) ?? run.pageCount - 1;
  checkWithin(file.source, first.offsets[0], (last + 1) * runBytes);
  return {
    arrangement: pages ? plainArrangement(first.layout, pages.length) : run,
    filePages: run.pageCount,
    async pageAt(place) {
      const number = pages?.[place] ?? place;
      return { ...first, number, offsets: first.offsets.map((offset) => offset + number * runBytes) };
    },
  };
}

/** The arrangement that takes exactly these pages. One that does not is reported, since planes may be missing. */
function fitArrangement(
  { source, options }: TiffFile,
  descriptions: string[],
  described: Arrangement[],
  count: number,
): Arrangement | undefined {
  const fitting = described.find(({ pageCount }) => pageCount === count);
  const isClaimed =
    described.some(({ pageCount }) => pageCount > count) ||
    descriptions.some((text) => isStructured(text) && !isOnlyShape(text));
  if (fitting || !isClaimed) return fitting;
  const claim =
    described.length > 0 ? `is of ${described[0].pageCount} pages, but it has ${count}` : "does not fit its pages";
  options.onWarning?.(`${source.name}: its description ${claim}; they are read in the order of the file`);
  return undefined;
}

async function readListed(file: TiffFile, { offset, number, format }: Listing): Promise<Page> {
  const page = await readPage(await Directory.read(file, offset), number);
  if (describePage(page.layout) === format) return page;
  throw new RawArrayError("CHANGED", "changed while it was read");
}

export async function findSeries(file: TiffFile, choice: string | undefined): Promise<Series> {
  const all: Listing[] = [];
  for await (const directory of walkDirectories(file)) all.push(await listPage(directory, all.length));
  if (all.length === 0) throw damagedTiff("it has no pages, as when its writer was stopped");
  // A lone directory may stand for many pages, and that shows only once it is read.
  const listed = all.length === 1 && choice !== undefined ? all : choosePages(all, choice);
  const tags = new TagCollector();
  for (const { offset } of listed) await tags.add(await Directory.read(file, offset));
  const directory = await Directory.read(file, listed[0].offset);
  if (directory.find(TAG.zeissLsm) && file.source.size > 2 ** 32) {
    throw unsupportedTiff("Zeiss LSM offsets that wrap around at 4 GiB", "export it as TIFF: bfconvert IN out.btf");
  }
  const first = await readPage(directory, listed[0].number);
  const described = tags.descriptions.flatMap((text) => arrange(text, first.layout, first.layout.isPlanar) ?? []);
  const common = { first, tags, skipped: choice === undefined ? describeSkipped(all, listed) : [] };
  const run = all.length === 1 && findSharedRun(directory, first, described);
  if (run) return { ...common, ...sharedRunSeries(file, first, run, choice) };

  const chosen = all.length === 1 ? choosePages(all, choice) : listed;
  // A file that was cut short is missing its last page's data, and that is better said now than after hours of packing.
  if (chosen.length > 1) await readListed(file, chosen[chosen.length - 1]);
  const fitting = choice === undefined ? fitArrangement(file, tags.descriptions, described, chosen.length) : undefined;
  return {
    ...common,
    arrangement: fitting ?? plainArrangement(first.layout, chosen.length),
    pageAt: async (place) => (place === 0 ? first : readListed(file, chosen[place])),
    filePages: all.length,
  };
}
