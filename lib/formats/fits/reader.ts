import { flipSigns } from "../../array/bytes.js";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError, RawArrayError } from "../../array/errors.js";
import { asMap, hasEntries, mergeMetadata, type Metadata, pickEntries } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { checkedShape } from "../../array/shape.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import { chosenMember, warnOfMembers } from "../../stream/members.js";
import type { ArrayReader, Member, ReaderOptions } from "../../stream/reader.js";
import { bareRun, type Run } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import type { Axis, Geometry } from "../format.js";
import { axisOf, numberIn } from "../shared/geometry.js";
import { describes } from "../shared/picture.js";
import { type Header, STRUCTURE } from "./cards.js";
import { METHODS, OF_THE_TABLE, readingCompressed, runsOfTiles } from "./compressed.js";
import { isCoordinate, isOfTheWhole } from "./select.js";
import { offsetOf, TYPES } from "./types.js";
import { axesOf, bitpixOf, hasGroups, readUnits, type Unit, valueOf } from "./units.js";

/** A unit that has data. */
type Part = { name: string; number: number; unit: Unit };
type Image = Part & { dtype: DType; shape: number[] };

const NEVER_INHERITED = /^(B(SCALE|ZERO|LANK)|EXT(NAME|VER|LEVEL)|COMMENT|HISTORY|)$/;

const isCompressed = ({ cards }: Header): boolean => cards.XTENSION === "BINTABLE" && cards.ZIMAGE === true;

function whyUnreadable(unit: Unit): string | undefined {
  const { XTENSION: kind = "IMAGE", ZCMPTYPE: method } = unit.cards;
  if (hasGroups(unit.cards)) return "holds random groups";
  if (!isCompressed(unit)) {
    if (kind === "IMAGE" || kind === "IUEIMAGE") return undefined;
    return String(kind).endsWith("TABLE") ? "is a table" : `is an extension of the type ${String(kind)}`;
  }
  const isScaled = "ZSCALE" in unit.cards || Object.values(unit.cards).includes("ZSCALE");
  if (isScaled && bitpixOf(unit.cards, "Z") > 0) return "has integers with a scale for each tile, which funpack undoes";
  return METHODS.has(String(method)) ? undefined : `is compressed by ${String(method)}, which funpack undoes`;
}

/** A unit goes by its EXTNAME, with its EXTVER where that is needed, and otherwise by its number. */
function partsOf(units: Unit[]): Part[] {
  const parts = units.map((unit, number) => ({ unit, number })).filter(({ unit }) => unit.length > 0);
  const choices = parts.map(({ unit: { cards } }) => {
    const name = typeof cards.EXTNAME === "string" && /\D/.test(cards.EXTNAME) ? cards.EXTNAME : undefined;
    return name === undefined ? [] : [name, `${name},${String(cards.EXTVER ?? 1)}`];
  });
  const uses = new Map<string, number>();
  for (const name of choices.flat()) uses.set(name, (uses.get(name) ?? 0) + 1);
  return parts.map((part, at) => ({
    ...part,
    name: choices[at].find((name) => uses.get(name) === 1) ?? `${part.number}`,
  }));
}

function imageOf(part: Part, file: string, options: ReaderOptions): Image {
  const { cards } = part.unit;
  const prefix = isCompressed(part.unit) ? "Z" : "";
  const [stored, offset] = TYPES[bitpixOf(cards, prefix)] as DType[];
  const zero = valueOf(cards, "BZERO");
  const isOffset =
    offset && (valueOf(cards, "BSCALE") ?? 1) === 1 && (zero === offsetOf(offset) || zero === Number(offsetOf(offset)));
  const dtype = isOffset ? offset : stored;
  return { ...part, dtype, shape: checkedShape(axesOf(cards, prefix), dtype, options, file) };
}

function tagsOf({ cards, comments }: Header, isLeftOut: (key: string) => boolean = () => false): Metadata {
  const isKept = (key: string): boolean => !STRUCTURE.test(key) && !isLeftOut(key);
  const kept = pickEntries(comments, isKept);
  return mergeMetadata(pickEntries(cards, isKept), hasEntries(kept) ? { comments: kept } : {});
}

/** The cards of an image that inherits from a first unit with data of its own. An image's coordinates stay unmixed. */
function withInherited(own: Metadata, first: Unit): Metadata {
  const hasCoordinates = Object.keys(own).some(isCoordinate);
  const isLeftOut = (key: string): boolean =>
    key in own || NEVER_INHERITED.test(key) || isOfTheWhole(key) || (hasCoordinates && isCoordinate(key));
  const inherited = tagsOf(first, isLeftOut);
  const comments = mergeMetadata(asMap(own.comments), asMap(inherited.comments));
  return mergeMetadata(own, inherited, hasEntries(comments) ? { comments } : {});
}

/** The cards of a first unit without data tell of the whole observation, so each image has them too. */
function headerOf({ unit, dtype, shape }: Image, first: Unit): ArrayHeader {
  const isOffset = (key: string): boolean => offsetOf(dtype) !== 0n && (key === "BZERO" || key === "BSCALE");
  let own = tagsOf(unit, (key) => isOffset(key) || (isCompressed(unit) && OF_THE_TABLE.test(key)));
  const blank = isCompressed(unit) && !dtype.startsWith("float") ? unit.cards.ZBLANK : undefined;
  if (blank !== undefined) own.BLANK ??= blank;
  const primary = first.length === 0 ? tagsOf(first) : {};
  if (!hasEntries(primary)) {
    if (own.INHERIT === true) own = withInherited(own, first);
    delete own.INHERIT;
  }
  return {
    dtype,
    shape,
    metadata: { fits: mergeMetadata(own, hasEntries(primary) ? { primary } : {}, { dtype, shape }) },
  };
}

function runsOf(source: ByteSource, image: Image): Iterable<Run> | AsyncIterable<Run> {
  const recipe = { bigEndian: true, flipsSign: offsetOf(image.dtype) !== 0n };
  return isCompressed(image.unit)
    ? runsOfTiles(source, image.unit, image.shape, recipe)
    : [bareRun(image, image.unit, recipe)];
}

/** Closing it leaves the source open. */
function openImage(source: ByteSource, image: Image, first: Unit, options: ReaderOptions): ArrayReader {
  const { unit, dtype } = image;
  const header = headerOf(image, first);
  const bare = { offset: unit.offset, bigEndian: true, fortranOrder: false };
  const details = { unit: image.number, ...(isCompressed(unit) && { compression: unit.cards.ZCMPTYPE }) };
  const stored: ArrayReader = isCompressed(unit)
    ? {
        name: source.name,
        format: "fits",
        header,
        details,
        ...readingCompressed(source, unit, header, options),
        async close() {},
      }
    : {
        ...contiguousReader(sliceSource(source, 0, source.size), { format: "fits", header, details, ...bare }, options),
        bare,
      };
  if (offsetOf(dtype) === 0n) return stored;
  return {
    ...stored,
    bare: undefined,
    readBox: async (box) => flipSigns(await stored.readBox(box), itemSizeOf(dtype)),
    async *blocks() {
      // Both kinds of reader fill each block anew, so it can be changed where it lies.
      for await (const block of stored.blocks()) yield flipSigns(block, itemSizeOf(dtype));
    },
  };
}

const describe = (parts: Part[]): string =>
  `${parts
    .slice(0, 8)
    .map(({ name, unit }) => `unit ${JSON.stringify(name)} ${whyUnreadable(unit)}`)
    .join("; ")}${parts.length > 8 ? "; and more" : ""}`;

async function openUnits(source: ByteSource, options: ReaderOptions & { member?: string }): Promise<ArrayReader> {
  const units = await readUnits(source, options);
  const parts = partsOf(units);
  const unread = parts.filter(({ unit }) => whyUnreadable(unit));
  const images = new Map(
    parts.filter(({ unit }) => !whyUnreadable(unit)).map((part) => [part.name, imageOf(part, source.name, options)]),
  );
  if (images.size === 0) {
    throw new RawArrayError(
      "UNSUPPORTED",
      `holds no image that can be read${parts.length > 0 ? `: ${describe(unread)}` : ""}`,
    );
  }

  function find(wanted: string): Image {
    const isMeant = ({ name, number, unit: { cards } }: Part): boolean =>
      [name, number, `${String(cards.EXTNAME)},${String(cards.EXTVER ?? 1)}`].some(
        (each) => `${each}`.toUpperCase() === wanted.toUpperCase(),
      );
    const name = (images.get(wanted) ?? parts.find(isMeant))?.name ?? wanted;
    const image = images.get(chosenMember(images.has(name) ? [{ name }] : parts, name));
    if (image) return image;
    throw new RawArrayError("UNSUPPORTED", `its ${describe(unread.filter((part) => part.name === name))}`);
  }

  const chosen = find(options.member ?? [...images.keys()][0]);
  async function* runs(): AsyncGenerator<Run> {
    for (const image of images.values())
      for await (const run of runsOf(source, image)) yield image === chosen ? run : { ...run, member: image.name };
  }
  const reader = {
    ...openImage(source, chosen, units[0], options),
    runs: () => [{ runs: runs() }],
    close: () => source.close(),
  };
  if (parts.length === 1) return reader;
  const members = parts.map(({ name, unit }): Member => {
    const image = images.get(name);
    return image
      ? { name, dtype: image.dtype, shape: image.shape }
      : { name, unreadable: whyUnreadable(unit) as string };
  });
  if (options.member === undefined) {
    warnOfMembers({ name: source.name, members: [...images.values()], member: chosen.name }, options);
    if (unread.length > 0) warnOfLoss(options, `${source.name}: passed over: ${describe(unread)}`);
  }
  return {
    ...reader,
    members,
    member: chosen.name,
    openMember: async (name) => openImage(source, find(name), units[0], options),
  };
}

export function openFits(source: ByteSource, options: ReaderOptions & { member?: string } = {}): Promise<ArrayReader> {
  return openUnits(source, options).catch((error: unknown) => {
    throw asRawArrayError(error, source.name, "CORRUPT");
  });
}

/** A step on the sky is in degrees, for which OME-NGFF has no name. */
export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const cards = asMap(metadata?.fits);
  const values = { scale: numberIn(cards.BSCALE), offset: numberIn(cards.BZERO) };
  if (!describes(cards, shape)) return values;
  function axis(name: string, number: number): Axis {
    const column = [1, 2, 3].map((row) => numberIn(cards[`CD${row}_${number}`]) ?? 0);
    const turned = [1, 2, 3].map((row) => {
      const share = numberIn(cards[`PC${row}_${number}`]) ?? Number(row === number);
      return share * (numberIn(cards[`CDELT${row}`]) ?? 0);
    });
    const step = Math.hypot(...column) || Math.hypot(...turned);
    return axisOf(
      /^(TIME|UTC)/.test(String(cards[`CTYPE${number}`])) && number > 2 ? "t" : name,
      step,
      cards[`CUNIT${number}`],
    );
  }
  return { ...values, axes: [axis("z", 3), axis("y", 2), axis("x", 1)].slice(-shape.length) };
}
