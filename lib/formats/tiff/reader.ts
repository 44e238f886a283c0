import { asRawArrayError, bareMessageOf, invalid } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import { byteLengthOf, checkedShape } from "../../array/shape.js";
import type { PoolOptions } from "../../codecs/threads/pool.js";
import type { ByteSource } from "../../io/source.js";
import type { ArrayReader, Member, ReaderOptions } from "../../stream/reader.js";
import { chosenMember, warnOfMembers } from "../../stream/members.js";
import type { Run } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { readHeader, type TiffFile } from "./directory.js";
import { isOme } from "./pages/ome.js";
import { findSeries, mixedPages, type Series } from "./pages/series.js";
import { asFlaw, type Group, type Role, Survey } from "./pages/survey.js";
import { valuesOf } from "./pixels/values.js";
import { runsOfSeries } from "./runs.js";

export interface TiffOptions extends ReaderOptions, PoolOptions {
  /** The pages to stack, from 0: "3", "0:100:2" or "0,2,5". By default, all but thumbnails, pyramid levels and masks. */
  pages?: string;
  /** The group of like pages to take, by the name that `info` lists. */
  member?: string;
}

const ROLES: Record<Role, string> = {
  page: "image",
  sub: "image in a SubIFD",
  level: "thumbnail or pyramid level",
  mask: "transparency mask",
};

function describeStorage(file: TiffFile, { first: { layout }, filePages }: Series): Metadata {
  const { compression, coding, isTiled, isPlanar, segmentHeight, segmentWidth } = layout;
  return {
    endian: file.littleEndian ? "little" : "big",
    bigTiff: file.offsetBytes === 8,
    pages: filePages,
    compression: compression.name,
    ...(coding.predictor && { predictor: coding.predictor }),
    ...(isTiled ? { tile: [segmentHeight, segmentWidth] } : { rowsPerStrip: segmentHeight }),
    ...(isPlanar && { planar: true }),
  };
}

function abridged(items: string[]): string[] {
  return items.length > 6 ? [...items.slice(0, 5), `${items.length - 5} more like them`] : items;
}

function metadataOf({ arrangement, first, tags, hasAllPages }: Series, notKept: string[]): Metadata {
  const { dtype, bits, samples, decodedColors } = first.layout;
  const { shape, axes, samplesFirst, order } = arrangement;
  const tiff: Metadata = {
    shape: [...shape],
    dtype,
    ...(axes && { axes }),
    bits,
    samples,
    ...(samplesFirst && { samplesFirst }),
    ...(order && { reordered: true }),
    ...(hasAllPages && tags.descriptions.some(isOme) && { allPages: true }),
    ...tags.tags,
    ...(decodedColors && { photometric: decodedColors }),
    ...(notKept.length > 0 && { notKept }),
  };
  if (decodedColors === "rgb") delete tiff.referenceBlackWhite;
  return { tiff };
}

/** Closing it leaves the file open. */
function readerOf(file: TiffFile, series: Series, notKept: string[], options: TiffOptions): ArrayReader {
  const { source } = file;
  const { dtype } = series.first.layout;
  const shape = checkedShape(series.arrangement.shape, dtype, options, source.name);
  const byteLength = byteLengthOf({ dtype, shape });
  if (byteLength > source.size)
    checkLimit("maxDecompressedBytes", byteLength, "the decompressed size in bytes", options);
  return {
    name: source.name,
    format: "tiff",
    header: { dtype, shape, metadata: metadataOf(series, notKept) },
    details: describeStorage(file, series),
    ...valuesOf(source, series, options),
    async close() {},
  };
}

function chooseGroup(survey: Survey, { member, onLoss }: TiffOptions): Group {
  const { groups } = survey;
  if (member !== undefined) {
    const chosen = chosenMember(groups, member);
    return groups.find(({ name }) => name === chosen) as Group;
  }
  const names = abridged(groups.map(({ name }) => name)).join(", ");
  const [first, second] = groups.filter(({ role }) => role === "page");
  if (second && !onLoss)
    throw mixedPages(survey, first.pages[0], second.pages[0], `, or one of ${names} with --member (member)`);
  return first ?? groups.find(({ role }) => role === "sub") ?? groups[0];
}

interface Opened {
  group: Group;
  series: Series;
  reader: ArrayReader;
}

/** A file is not refused for the sake of a thumbnail. Where all members will be read, each is tried first. */
async function openOther(survey: Survey, group: Group, options: TiffOptions): Promise<Opened | string> {
  try {
    const series = await findSeries(survey, group);
    const reader = readerOf(survey.file, series, series.tags.losses, options);
    const { shape } = reader.header;
    if (options.onLoss) await reader.readBox({ start: shape.map(() => 0), shape: shape.map(() => 1) });
    return { group, series, reader };
  } catch (error) {
    return bareMessageOf(asFlaw(error));
  }
}

/** A JPEG thumbnail is left to the file's other bytes, so that it does not stop plain pixels from being restored. */
async function* runsOfAll(own: Opened, all: Opened[]): AsyncGenerator<Run> {
  const compressionOf = ({ series }: Opened): string => series.first.layout.compression.name;
  const largest = all.reduce((most, each) => (each.group.storedBytes > most.group.storedBytes ? each : most));
  for (const each of all) {
    if (!["none", "lzw", "packbits", compressionOf(largest)].includes(compressionOf(each))) continue;
    yield* runsOfSeries(each.series, each === own ? undefined : each.group.name);
  }
}

function describeGroup({ name, role, format, pages, isInSubDirectories }: Group): string {
  const place = isInSubDirectories ? "in SubIFDs" : `${pages.length > 1 ? "from " : ""}page ${pages[0].number}`;
  return `${name}, ${place} (${ROLES[role]}, ${format})`;
}

/** What a reader of one group says of the file's others. */
async function withMembers(survey: Survey, own: Opened, options: TiffOptions): Promise<ArrayReader> {
  const { groups } = survey;
  const found: (Opened | string)[] = [];
  for (const group of groups) found.push(group === own.group ? own : await openOther(survey, group, options));
  const opened = found.filter((each) => typeof each !== "string");
  const reader = { ...own.reader, runs: () => [{ runs: runsOfAll(own, opened) }] };
  if (groups.length === 1) return reader;
  const members = found.map((each, at): Member => {
    const { name } = groups[at];
    return typeof each === "string"
      ? { name, unreadable: each }
      : { name, dtype: each.reader.header.dtype, shape: each.reader.header.shape };
  });
  const skipped = abridged(groups.filter((group) => group !== own.group).map(describeGroup));
  const member = own.group.name;
  if (options.member === undefined) warnOfMembers({ name: reader.name, members, member }, options);
  for (const each of members)
    if ("unreadable" in each) options.onLoss?.(`${reader.name}: not kept: ${each.name}: ${each.unreadable}`);
  return {
    ...reader,
    details: { ...reader.details, skipped },
    members,
    member,
    async openMember(name) {
      const readable = opened.map(({ group }) => group);
      const chosen = chosenMember(readable, name, reader.name);
      return opened[readable.findIndex((group) => group.name === chosen)].reader;
    },
  };
}

async function openPages(survey: Survey, options: TiffOptions): Promise<ArrayReader> {
  const { file, coverage, brokenSubDirectories } = survey;
  const choice = options.pages ?? chooseGroup(survey, options);
  const series = await findSeries(survey, choice);
  const cannotAccount = typeof choice === "string" || survey.chain.some(({ problem }) => problem);
  const rest = cannotAccount ? undefined : await coverage.describeRest(file.source);
  const notKept = [
    ...series.tags.losses,
    ...(brokenSubDirectories ? ["SubIFDs that do not read"] : []),
    ...(rest ? [rest] : []),
  ];
  const reader = readerOf(file, series, notKept, options);
  const warnings = [series.doubt, series.first.layout.doubt].filter((doubt) => doubt !== undefined);
  for (const warning of warnings) options.onWarning?.(`${reader.name}: ${warning}`);
  if (notKept.length > 0) warnOfLoss(options, `${reader.name}: not kept: ${notKept.join("; ")}`);
  return typeof choice === "string" ? reader : withMembers(survey, { group: choice, series, reader }, options);
}

/** Gives the stored samples: palette indices stay indices, and white-is-zero is not inverted. */
export async function openTiff(source: ByteSource, options: TiffOptions = {}): Promise<ArrayReader> {
  try {
    if (options.pages !== undefined && options.member !== undefined)
      throw invalid("give either pages or a member, not both");
    const reader = await openPages(await Survey.of(await readHeader(source, options)), options);
    return { ...reader, close: () => source.close() };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}
