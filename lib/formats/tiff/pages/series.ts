// The pages that make up one array, and how they are arranged.
import { bareMessageOf, RawArrayError } from "../../../array/errors.js";
import { parseSelection, resolveSlice, type Slice } from "../../../array/selecting/selection.js";
import { checkWithin } from "../../../io/source.js";
import { Directory, unsupportedTiff } from "../directory.js";
import { TagCollector } from "../metadata/read-tags.js";
import { type Page, runBytesOf } from "../pixels/segments.js";
import { TAG } from "../tags.js";
import { arrange, arrangeAll, type Arrangement, isOnlyShape, isStructured, plainArrangement } from "./description.js";
import { isOfFileSet, isOme } from "./ome.js";
import { asFlaw, type Group, type Listing, type Survey } from "./survey.js";

export interface Series {
  arrangement: Arrangement;
  first: Page;
  /** The page at a place in the array, counting in row-major order. */
  pageAt(place: number): Promise<Page>;
  tags: TagCollector;
  /** Pages in the file, of whatever kind. */
  filePages: number;
  /** It takes every page of the file, so what a description says of the pages stays true. */
  hasAllPages: boolean;
  /** What is in doubt about its order, in words. */
  doubt?: string;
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

export function mixedPages({ chain }: Survey, one: Listing, other: Listing, more = ""): RawArrayError {
  const difference = `page ${other.number} is ${other.group.format}, but page ${one.number} is ${one.group.format}`;
  const wayOut = `choose pages with --pages (pages), counting from 0 to ${chain.length - 1}${more}`;
  return new RawArrayError("MISMATCH", `${difference}; ${wayOut}`);
}

/** Adds how to read the pages that are whole, as a recording has whose program crashed. */
function withWholePages(problem: RawArrayError, count: number, choice = `0:${count}`): RawArrayError {
  if (count === 0 || problem.code === "LIMIT_EXCEEDED") return problem;
  const whole = count === 1 ? "1 page is whole: read it" : `${count} pages are whole: read them`;
  const message = `${bareMessageOf(problem)}; ${whole} with --pages ${choice} (pages: "${choice}")`;
  return new RawArrayError(problem.code, message, { file: problem.file });
}

function spellPages(numbers: number[]): string {
  const step = numbers.length > 1 ? numbers[1] - numbers[0] : 1;
  if (step < 1 || numbers.some((number, at) => number !== numbers[0] + at * step)) return numbers.join();
  return `${numbers[0]}:${numbers[numbers.length - 1] + 1}${step > 1 ? `:${step}` : ""}`;
}

/** Fails if one of the pages cannot be read, or if `damage` hides further ones. */
function checkWhole(listed: Listing[], damage?: RawArrayError): void {
  const bad = listed.findIndex(({ problem }) => problem);
  const problem = listed[bad]?.problem ?? damage;
  if (!problem) return;
  const isInChain = !listed[0].group.isInSubDirectories && problem.code !== "UNSUPPORTED";
  const whole = listed.slice(0, isInChain ? (bad < 0 ? undefined : bad) : 0).map(({ number }) => number);
  throw withWholePages(problem, whole.length, spellPages(whole));
}

async function collectTags(survey: Survey, listed: Listing[]): Promise<TagCollector> {
  if (listed === survey.chain[0].group.pages) return survey.firstTags;
  const tags = new TagCollector();
  for (const { offset } of listed) await tags.add(await Directory.read(survey.file, offset));
  return tags;
}

/** ImageJ past 4 GiB, MetaMorph and tifffile store a stack as one directory followed by all the pages' data. */
async function findSharedRun(survey: Survey, first: Page): Promise<Arrangement | undefined> {
  const { file, chain, firstTags } = survey;
  const directory = await Directory.read(file, chain[0].offset);
  const planes = directory.find(TAG.metaMorphPlanes)?.count ?? 1;
  const runBytes = runBytesOf(first);
  if (planes > 1 && !runBytes) throw unsupportedTiff("compressed MetaMorph planes");
  if (planes > 1) return plainArrangement(first.layout, planes);
  const end = first.offsets[0] + (runBytes ?? NaN);
  // A page copied out of a stack keeps the stack's description, but its directory or the file's end comes next.
  if (!(directory.offset < first.offsets[0] && file.source.size - end > 1)) return undefined;
  const described = arrangeAll(firstTags.descriptions, first.layout, 1);
  const run = described.find(({ mayShareDirectory, pageCount }) => mayShareDirectory && pageCount > chain.length);
  // Where ImageJ does write the other directories, they follow all the data, and so they are the first to be cut off.
  const runEnd = first.offsets[0] + (run?.pageCount ?? 0) * (runBytes ?? 0);
  return directory.nextOffset === 0 || directory.nextOffset >= runEnd ? run : undefined;
}

function sharedRunSeries(survey: Survey, first: Page, run: Arrangement, choice?: string): Series {
  const { source } = survey.file;
  const runBytes = runBytesOf(first) as number;
  const wholeCount = Math.min(run.pageCount, Math.floor((source.size - first.offsets[0]) / runBytes));
  // No file holds more pages than bytes, which bounds what a slice can expand to.
  const pages = choice === undefined ? undefined : resolvePages(choice, Math.min(run.pageCount, source.size));
  const last = pages?.reduce((most, page) => Math.max(most, page)) ?? run.pageCount - 1;
  try {
    checkWithin(source, first.offsets[0], (last + 1) * runBytes);
    if (survey.damage && !pages) throw survey.damage;
  } catch (error) {
    throw withWholePages(asFlaw(error), wholeCount);
  }
  survey.coverage.add(first.offsets[0], wholeCount * runBytes);
  return {
    arrangement: pages ? plainArrangement(first.layout, pages.length) : run,
    first,
    tags: survey.firstTags,
    filePages: run.pageCount,
    hasAllPages: false,
    async pageAt(place) {
      const number = pages?.[place] ?? place;
      return { ...first, number, offsets: first.offsets.map((offset) => offset + number * runBytes) };
    },
  };
}

/** The arrangement that takes exactly these pages. One that does not is reported, since planes may be missing. */
function fitArrangement(
  descriptions: string[],
  first: Page,
  count: number,
  hasAllPages: boolean,
): Pick<Series, "arrangement" | "doubt"> {
  const described = arrangeAll(descriptions, first.layout, count);
  const fitting = described.find(({ pageCount, order }) => pageCount === count && (hasAllPages || !order));
  const arrangement = fitting ?? plainArrangement(first.layout, count);
  const isClaimed =
    described.some(({ pageCount }) => pageCount > count) ||
    descriptions.some((text) => isStructured(text) && !isOnlyShape(text));
  if (fitting || !isClaimed) return { arrangement };
  const miscount = described.find(({ pageCount }) => pageCount !== count);
  const unfitting = descriptions.find((text) => isOme(text) && !arrange(text, first.layout, count));
  let claim = miscount ? `is of ${miscount.pageCount} pages, but it has ${count}` : "does not fit its pages";
  if (unfitting)
    claim = isOfFileSet(unfitting) ? "also counts the pages of other files" : "does not make one array of its pages";
  return { arrangement, doubt: `its description ${claim}; they are read in the order of the file` };
}

/** A group's pages, or the pages that `choice` numbers. */
export async function findSeries(survey: Survey, choice: Group | string): Promise<Series> {
  const { chain, damage, file } = survey;
  const pages = typeof choice === "string" ? choice : undefined;
  const isOfFirstPage = pages !== undefined || choice === chain[0].group;
  if (isOfFirstPage && !chain[0].problem && (chain.length === 1 || damage)) {
    const first = await survey.pageOf(chain[0]);
    const run = await findSharedRun(survey, first);
    if (run) return sharedRunSeries(survey, first, run, pages);
  }
  const listed =
    typeof choice === "string" ? resolvePages(choice, chain.length).map((page) => chain[page]) : choice.pages;
  checkWhole(listed, pages === undefined ? damage : undefined);
  const odd = listed.find(({ group }) => group.format !== listed[0].group.format);
  if (odd) throw mixedPages(survey, listed[0], odd);
  if (file.source.size > 2 ** 32 && (await Directory.read(file, chain[0].offset)).find(TAG.zeissLsm))
    throw unsupportedTiff(
      "Zeiss LSM offsets that wrap around at 4 GiB",
      "Bio-Formats exports them: bfconvert IN out.btf",
    );
  const first = await survey.pageOf(listed[0]);
  const tags = await collectTags(survey, listed);
  const hasAllPages = !damage && listed.length === chain.length && listed.every((page, at) => page === chain[at]);
  const { arrangement, doubt } =
    pages === undefined
      ? fitArrangement(tags.descriptions, first, listed.length, hasAllPages)
      : { arrangement: plainArrangement(first.layout, listed.length), doubt: undefined };
  const pageAt = (place: number): Promise<Page> => survey.pageOf(listed[arrangement.order?.[place] ?? place]);
  return { arrangement, doubt, first, tags, pageAt, hasAllPages, filePages: chain.length };
}
