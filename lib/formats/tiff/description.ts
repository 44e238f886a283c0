// Descriptions that arrange a file's pages along several axes: ImageJ's, OME's and tifffile's.
import { elementCount, sameShape, type Shape } from "../../array/shape.js";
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
}

const withoutOnes = (shape: Shape): number[] => shape.filter((length) => length !== 1);
const isLength = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) > 0;

const isImageJ = (text: string): boolean => /^(ImageJ|SCIFIO)=/.test(text);
const isOme = (text: string): boolean => /<(\w{1,20}:)?OME[\s>]/.test(text);
const isShaped = (text: string): boolean => /^(\{[^]*"shape"\s*:|shape=\()/.test(text);

/** Whether readers take the array's layout from this description, so that it must not outlive that layout. */
export function isStructured(text: string): boolean {
  return isImageJ(text) || isOme(text) || isShaped(text);
}

/** Whether the description says nothing but the shape. */
export function isOnlyShape(text: string): boolean {
  return /^\{"shape": ?\[[\d, ]*\]\}\s*$/.test(text);
}

export function describeShape(shape: Shape): string {
  return `{"shape": [${shape.join(", ")}]}`;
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

/** The attributes of each element with this name. */
function xmlElements(text: string, name: string): Map<string, string>[] {
  return [...text.matchAll(new RegExp(`<(?:\\w{1,20}:)?${name}\\s[^<>]*`, "g"))].map(
    ([element]) => new Map([...element.matchAll(/\s(\w+)=["']([^"']*)/g)].map(([, key, value]) => [key, value])),
  );
}

function arrangeOme(text: string, format: PageFormat): Arrangement | undefined {
  const [pixels, ...otherImages] = xmlElements(text, "Pixels");
  const order = /^XY(CZT|CTZ|ZCT|ZTC|TCZ|TZC)$/.exec(pixels?.get("DimensionOrder") ?? "")?.[1];
  const size = (letter: string): number => Number(pixels.get(`Size${letter}`)) / (letter === "C" ? format.samples : 1);
  if (!order || otherImages.length > 0 || size("X") !== format.width || size("Y") !== format.height) return undefined;
  const letters = [...order].reverse();
  const inOrder = xmlElements(text, "TiffData").every((data) => {
    const page = letters.reduce((sum, letter) => sum * size(letter) + Number(data.get(`First${letter}`) ?? 0), 0);
    return page === Number(data.get("IFD") ?? 0);
  });
  return inOrder
    ? withPageAxes(
        letters.map((letter) => [letter, size(letter)]),
        format,
      )
    : undefined;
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

/** What a description makes of pages of this format, if it speaks of such pages at all. */
export function arrange(text: string, format: PageFormat, isPlanar: boolean): Arrangement | undefined {
  if (isImageJ(text)) return arrangeImageJ(text, format, isPlanar);
  if (isShaped(text)) return arrangeShaped(text, format, isPlanar);
  return isOme(text) ? arrangeOme(text, format) : undefined;
}

/** Pages with no description to arrange them. */
export function plainArrangement(format: PageFormat, pageCount: number): Arrangement {
  return { shape: [...(pageCount > 1 ? [pageCount] : []), ...pageShapeOf(format)], pageCount };
}
