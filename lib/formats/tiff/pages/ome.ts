// OME-XML: which page holds which plane.
import { elementCount, sameShape } from "../../../array/shape.js";
import type { PageFormat } from "./page.js";

type Attributes = Map<string, string>;

export interface OmePlanes {
  /** Named axes, slowest first. */
  axes: [string, number][];
  /** The page at each place, where that is not the file's order. */
  order?: number[];
}

const PREFIX = "(?:\\w{1,20}:)?";
const TIFF_DATA = new RegExp(
  `<(${PREFIX})TiffData\\b([^<>]*?)(?:/>|>[^<]*(?:<${PREFIX}UUID\\b([^<>]*)>([^<]*)(?:</${PREFIX}UUID>[^<]*)?)?</${PREFIX}TiffData>)`,
  "g",
);

export const isOme = (text: string): boolean => /<(\w{1,20}:)?OME[\s>]/.test(text);

function attributesOf(text = ""): Attributes {
  const pairs = [...text.matchAll(/(?:^|\s)(\w+)=(?:"([^"]*)|'([^']*))/g)];
  return new Map(pairs.map(([, key, double, single]) => [key, double ?? single]));
}

/** Whether some of its planes lie in other files. */
export function isOfFileSet(text: string): boolean {
  const own = attributesOf(new RegExp(`<${PREFIX}OME\\s([^<>]*)`).exec(text)?.[1]).get("UUID");
  const files = [...text.matchAll(TIFF_DATA)].map(
    ([, , , attributes, uuid]) => uuid?.trim() || attributesOf(attributes).get("FileName") || own,
  );
  return new Set(files).size > 1;
}

function readImage(text: string, format: PageFormat): { axes: [string, number][]; entries: Attributes[] } | undefined {
  const pixels = attributesOf(text.slice(0, text.indexOf(">")));
  const order = /^XY(CZT|CTZ|ZCT|ZTC|TCZ|TZC)$/.exec(pixels.get("DimensionOrder") ?? "")?.[1];
  const size = (letter: string): number => Number(pixels.get(`Size${letter}`)) / (letter === "C" ? format.samples : 1);
  if (!order || size("X") !== format.width || size("Y") !== format.height) return undefined;
  const entries = [...text.matchAll(TIFF_DATA)].map((match) => attributesOf(match[2]));
  return { axes: [...order].reverse().map((letter) => [letter, size(letter)]), entries };
}

/** The planes that `pageCount` pages of this format hold. Several images count only if they are alike and follow one another. */
export function readOmePlanes(text: string, format: PageFormat, pageCount: number): OmePlanes | undefined {
  const images = text
    .split(new RegExp(`<${PREFIX}Pixels\\s`))
    .slice(1)
    .map((part) => readImage(part, format));
  if (images.length === 0 || !images.every((image) => image !== undefined) || isOfFileSet(text)) return undefined;
  const [{ axes }] = images;
  if (images.some((image) => `${image.axes}` !== `${axes}`)) return undefined;
  const planeCount = elementCount(axes.map(([, length]) => length));
  const stretches = images.flatMap(({ entries }, image) =>
    entries.map((entry) => ({
      place: axes.reduce((sum, [letter, length]) => sum * length + Number(entry.get(`First${letter}`) ?? 0), image),
      page: Number(entry.get("IFD") ?? 0),
      count: Number(entry.get("PlaneCount") ?? (entry.has("IFD") ? 1 : planeCount)),
    })),
  );
  if (stretches.every(({ place, page }) => place === page)) return { axes: [["I", images.length], ...axes] };
  const total = stretches.reduce((sum, { count }) => sum + (count >= 0 ? count : NaN), 0);
  if (images.length > 1 || planeCount !== pageCount || total !== pageCount) return undefined;
  const order = new Array<number>(pageCount).fill(-1);
  for (const { place, page, count } of stretches)
    for (let step = 0; step < count; step++) order[place + step] = page + step;
  const isOneEach =
    order.length === pageCount &&
    sameShape(
      order.toSorted((a, b) => a - b),
      [...order.keys()],
    );
  return isOneEach ? { axes, order } : undefined;
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The XML of a set of files, for one file that holds their pages in turn. Undefined unless it names just these files. */
export function joinFileSet(text: string, names: readonly string[], pagesInEach: number): string | undefined {
  const places = new Map(names.map((name, place) => [name.normalize(), place]));
  const named = new Set<number | undefined>();
  const joined = text.replace(TIFF_DATA, (_, prefix: string, attributes: string, uuid?: string) => {
    const name = attributesOf(uuid).get("FileName") ?? "";
    const place = places.get(name.replace(/&(\w+);/g, (entity, key: string) => ENTITIES[key] ?? entity).normalize());
    named.add(place);
    const entry = attributesOf(attributes);
    const count = Number(entry.get("PlaneCount") ?? (entry.has("IFD") ? 1 : pagesInEach));
    const page = (place ?? 0) * pagesInEach + Number(entry.get("IFD") ?? 0);
    const others = attributes.replace(/\s(IFD|PlaneCount)=("[^"]*"|'[^']*')/g, "");
    return `<${prefix}TiffData IFD="${page}" PlaneCount="${count}"${others}/>`;
  });
  return named.size === names.length && !named.has(undefined) ? joined : undefined;
}
