// Descriptions that arrange a file's pages along several axes: ImageJ's, OME's and tifffile's.
import { elementCount, sameShape, type Shape } from "../../../array/shape.js";
import { isOme, readOmePlanes } from "./ome.js";
import { type PageFormat, pageShapeOf } from "./page.js";

export interface Arrangement {
  /** The whole array's shape. */
  shape: number[];
  /** The pages that it takes. */
  pageCount: number;
  /** A letter for each axis, where the description names them. */
  axes?: string;
  /** The samples' axis comes before the rows, not after the columns. */
  samplesFirst?: boolean;
  /** The pages may follow the first one's data with no directories of their own. */
  mayShareDirectory?: boolean;
  /** The page at each place, where that is not the file's order. */
  order?: number[];
}

type StoredFormat = PageFormat & { isPlanar: boolean };

const withoutOnes = (shape: Shape): number[] => shape.filter((length) => length !== 1);
const isLength = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) > 0;

const isImageJ = (text: string): boolean => /^(ImageJ|SCIFIO)=/.test(text);
const isShaped = (text: string): boolean => /^(\{[^]*"shape"\s*:|shape=\()/.test(text);

/** Whether readers take the array's layout from this description, so that it must not outlive that layout. */
export function isStructured(text: string): boolean {
  return isImageJ(text) || isOme(text) || isShaped(text);
}

/** Whether the description says nothing but the shape. */
export function isOnlyShape(text: string): boolean {
  return /^\{"shape": ?\[[\d, ]*\](, "overrides": true)?\}\s*$/.test(text);
}

/** With `overrides`, it counts before another description that is true as well, but would give another shape or order. */
export function describeShape(shape: Shape, overrides: boolean): string {
  return `{"shape": [${shape.join(", ")}]${overrides ? ', "overrides": true' : ""}}`;
}

/** Named axes, slowest first, ahead of the page's own. Those of length 1 are left out. */
function withPageAxes(named: [string, number][], format: PageFormat): Arrangement | undefined {
  if (!named.every(([, length]) => isLength(length))) return undefined;
  const kept = named.filter(([, length]) => length > 1);
  const lengths = kept.map(([, length]) => length);
  const axes = `${kept.map(([letter]) => letter).join("")}YX${format.samples > 1 ? "S" : ""}`;
  return { shape: [...lengths, ...pageShapeOf(format)], pageCount: elementCount(lengths), axes };
}

function arrangeImageJ(text: string, format: PageFormat, isPlanar: boolean): Arrangement | undefined {
  const field = (key: string): string | undefined => new RegExp(`^${key}=(.*)$`, "m").exec(text)?.[1].trim();
  const count = (key: string): number => Number(field(key) ?? 1);
  const lengths: Record<string, number> = { T: count("frames"), Z: count("slices"), C: count("channels") };
  const order = /^(czt|ctz|zct|ztc|tcz|tzc)$/.exec(field("order") ?? "")?.[0] ?? "czt";
  const named = [...order.toUpperCase()].reverse().map((letter): [string, number] => [letter, lengths[letter]]);
  const images = field("images") === undefined ? elementCount(Object.values(lengths)) : count("images");
  const hyperstack = withPageAxes(named, format);
  const arrangement = hyperstack?.pageCount === images ? hyperstack : withPageAxes([["I", images]], format);
  return arrangement && { ...arrangement, mayShareDirectory: !isPlanar };
}

function parseShaped(text: string): { shape?: unknown; axes?: unknown; truncated?: unknown } {
  const oldStyle = /^shape=\(([\d, ]*)\)/.exec(text);
  if (oldStyle) return { shape: oldStyle[1].match(/\d+/g)?.map(Number) };
  try {
    // Python's JSON has these words for numbers. Only the shape and axes matter here.
    return JSON.parse(text.replace(/-?\b(NaN|Infinity)\b/g, "0")) as object;
  } catch {
    return {};
  }
}

function arrangeShaped(text: string, format: PageFormat, isPlanar: boolean): Arrangement | undefined {
  const { shape, axes, truncated } = parseShaped(text);
  if (!Array.isArray(shape) || !shape.every(isLength)) return undefined;
  const { height, width, samples } = format;
  const lengths = withoutOnes(shape);
  const endsWith = (page: number[]): boolean =>
    sameShape(page, lengths.slice(Math.max(0, lengths.length - page.length)));
  const samplesFirst = isPlanar && endsWith(withoutOnes([samples, height, width]));
  if (!samplesFirst && !endsWith(withoutOnes([height, width, samples]))) return undefined;
  return {
    shape,
    pageCount: elementCount(shape) / (height * width * samples),
    axes: typeof axes === "string" && axes.length === shape.length ? axes : undefined,
    samplesFirst,
    mayShareDirectory: truncated === true,
  };
}

/** What a description makes of pages of this format, if it speaks of such pages at all. The file has `count` of them. */
export function arrange(text: string, format: StoredFormat, count: number): Arrangement | undefined {
  if (isImageJ(text)) return arrangeImageJ(text, format, format.isPlanar);
  if (isShaped(text)) return arrangeShaped(text, format, format.isPlanar);
  const planes = isOme(text) ? readOmePlanes(text, format, count) : undefined;
  const arrangement = planes && withPageAxes(planes.axes, format);
  return arrangement && { ...arrangement, order: planes.order };
}

/** What each of a page's descriptions makes of the pages, with the one that counts first. */
export function arrangeAll(texts: readonly string[], format: StoredFormat, count: number): Arrangement[] {
  const overriding = texts.filter((text) => isOnlyShape(text) && text.includes("overrides"));
  return [...overriding, ...texts].flatMap((text) => arrange(text, format, count) ?? []);
}

/** The array's axes that count pages, and those of a page's rows, columns and samples: -1 where one has length 1. */
export function axesOf(
  { shape, samplesFirst }: Arrangement,
  { height, width, samples }: PageFormat,
): { stackAxes: number[]; pageAxes: number[] } {
  const stackAxes = [...shape.keys()].filter((axis) => shape[axis] !== 1);
  const take = (length: number): number => (length === 1 ? -1 : (stackAxes.pop() as number));
  const [last, middle, first] = (samplesFirst ? [width, height, samples] : [samples, width, height]).map(take);
  return { stackAxes, pageAxes: samplesFirst ? [middle, last, first] : [first, middle, last] };
}

/** Pages with no description to arrange them. */
export function plainArrangement(format: PageFormat, pageCount: number): Arrangement {
  return { shape: [...(pageCount > 1 ? [pageCount] : []), ...pageShapeOf(format)], pageCount };
}
