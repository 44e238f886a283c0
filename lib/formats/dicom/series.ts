// A folder of slices as one volume for each series. Few files are open at a time, and each header is parsed once.
import type { Box } from "../../array/selecting/box.js";
import { allocate } from "../../array/bytes.js";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import type { Metadata } from "../../array/metadata.js";
import { byteLengthOf, checkedShape, formatShape } from "../../array/shape.js";
import { abridge } from "../../array/text.js";
import { type Folder, openIfFile } from "../../io/source.js";
import { chosenMember, warnOfMembers } from "../../stream/members.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type FileRuns, runsOfFrame } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { unwrapSource } from "../detect.js";
import type { FormatOptions } from "../format.js";
import { sortNaturally } from "../frames/order.js";
import { formatIn, namesIn } from "./folder.js";
import { type DicomHeader, doubtOfFrames, readHeader } from "./header.js";
import type { PixelLayout } from "./layout.js";
import { inSpatialOrder, type Order, type Place, placeOf, stacksOf } from "./order.js";
import { openPixels, type Pixels, runsOfPixels } from "./pixels.js";
import { detailsOf, tellingOfUnusedBits, tellOfOmitted } from "./reader.js";
import { SliceTags } from "./slice-tags.js";

interface Slice extends Place {
  name: string;
  size: number;
  pixels: PixelLayout;
  /** Its number among the gathered tags. */
  number: number;
  doubt?: string;
}

interface Series {
  seriesNumber: number;
  tags: SliceTags;
  slices: Slice[];
}

type Volume = Series & Omit<Order<Slice>, "ordered"> & { name: string };
type Found = DicomHeader & { size: number };

/** Undefined for what is not a DICOM file. */
async function headerIn(folder: Folder, name: string, options: FormatOptions): Promise<Found | undefined> {
  throwIfAborted(options.signal, folder.name);
  let source = await openIfFile(folder, name);
  if (!source) return undefined;
  try {
    if ((await formatIn(source, options.formats))?.name !== "dicom") return undefined;
    source = (await unwrapSource(source, options)).source;
    return { ...(await readHeader(source, options)), size: source.size };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  } finally {
    await source.close();
  }
}

/** Files lie in one array only if they share all this. */
const keyOf = ({ tags, pixels }: DicomHeader): string =>
  [tags.SeriesInstanceUID || tags.SeriesNumber, pixels?.dtype, pixels?.samples, pixels?.shape].join(" ");

async function survey(folder: Folder, options: FormatOptions): Promise<{ volumes: Volume[]; others: string[] }> {
  const all = new Map<string, Series>();
  const others: string[] = [];
  for (const name of sortNaturally(await namesIn(folder))) {
    const found = await headerIn(folder, name, options);
    if (!found?.pixels) {
      others.push(name);
      continue;
    }
    const { tags, pixels, size } = found;
    const series = all.get(keyOf(found)) ?? {
      seriesNumber: Number(tags.SeriesNumber) || 0,
      tags: new SliceTags(options),
      slices: [],
    };
    all.set(keyOf(found), series);
    series.slices.push({
      name,
      size,
      pixels,
      number: series.tags.add(tags),
      doubt: doubtOfFrames(found),
      ...placeOf(tags),
    });
  }
  const stacks = [...all.values()].flatMap((series) =>
    stacksOf(series.slices).map((slices) => ({ ...series, slices })),
  );
  // Within a series the largest stack comes first, so that a localizer does not stand for it.
  stacks.sort((a, b) => a.seriesNumber - b.seriesNumber || b.slices.length - a.slices.length);
  const uses = new Map<number, number>();
  const volumes = stacks.map((stack) => {
    const use = (uses.get(stack.seriesNumber) ?? 0) + 1;
    uses.set(stack.seriesNumber, use);
    const { ordered, ...order } = inSpatialOrder(stack.slices);
    return { ...stack, name: `${stack.seriesNumber}${use > 1 ? `,${use}` : ""}`, slices: ordered, ...order };
  });
  return { volumes, others };
}

const shapeOf = ({ slices }: Volume): number[] => [slices.length, ...slices[0].pixels.shape];

/** The shape in which a series' times and echoes have axes of their own, and the names of its axes. */
function reshapingOf({ folds, slices: [{ pixels }] }: Volume): { shape: number[]; axes: string[] } | undefined {
  if (!folds) return undefined;
  const inner = [...(pixels.frames > 1 ? ["frame"] : []), "row", "column", ...(pixels.samples > 1 ? ["sample"] : [])];
  return {
    shape: [...folds.map(({ length }) => length), ...pixels.shape],
    axes: [...folds.map(({ name }) => name), ...inner],
  };
}

function openVolume(folder: Folder, volume: Volume, options: FormatOptions): ArrayReader {
  const { slices, tags } = volume;
  const { dtype } = slices[0].pixels;
  const shape = checkedShape(shapeOf(volume), dtype, options, folder.name);
  const reshape = reshapingOf(volume);
  const files = slices.map(({ name }) => name);
  const dicom: Metadata = { ...(reshape && { reshape }), ...tags.of(slices.map(({ number }) => number)), files, shape };
  const miscounted = slices.find(({ doubt }) => doubt);
  const notes = [
    reshape &&
      `several slices lie at the same position; to part them, reshape it to ${formatShape(reshape.shape)} (${reshape.axes.join(", ")})`,
    ...volume.doubts,
    miscounted && `"${miscounted.name}" ${miscounted.doubt}`,
  ];
  for (const note of notes) if (note) options.onWarning?.(`${folder.name}: in series ${volume.name}, ${note}`);
  const onUnusedBits = tellingOfUnusedBits(folder.name, options);
  if (tags.dropped.size > 0) {
    warnOfLoss(
      options,
      `${folder.name}: the tags ${[...tags.dropped].join(", ")} are not in the metadata; to keep them, raise maxMetadataBytes`,
    );
  }

  async function openSlice({ name, size, pixels }: Slice): Promise<Pixels> {
    throwIfAborted(options.signal, folder.name);
    const changed = (): RawArrayError =>
      new RawArrayError("CHANGED", `"${name}" changed while its folder was read`, { file: folder.name });
    let source = await folder.open(name);
    if (!source) throw changed();
    try {
      const content = (source = (await unwrapSource(source, options)).source);
      if (content.size !== size) throw changed();
      const opened = await openPixels(content, pixels, options, onUnusedBits);
      return { ...opened, close: () => opened.close().finally(() => content.close()) };
    } catch (error) {
      await source.close();
      throw asRawArrayError(error, source.name, "CORRUPT");
    }
  }

  async function readBox(box: Box): Promise<Uint8Array> {
    const values = allocate(byteLengthOf({ dtype, shape: box.shape }), options, folder.name);
    for (let index = 0; index < box.shape[0]; index++) {
      const pixels = await openSlice(slices[box.start[0] + index]);
      const part = await pixels.readBox({ start: box.start.slice(1), shape: box.shape.slice(1) }).finally(pixels.close);
      values.set(part, index * part.length);
    }
    return values;
  }

  async function* blocks(): AsyncGenerator<Uint8Array> {
    for (const slice of slices) {
      const pixels = await openSlice(slice);
      try {
        yield* pixels.blocks();
      } finally {
        await pixels.close();
      }
    }
  }

  const details = { slices: slices.length, ...detailsOf(slices[0].pixels) };
  return {
    name: folder.name,
    format: "dicom",
    header: { dtype, shape, metadata: { dicom } },
    details,
    readBox,
    blocks,
    async close() {},
  };
}

function* runsOf(volumes: Volume[], own: Volume): Generator<FileRuns> {
  for (const volume of volumes) {
    for (const [index, { name, size, pixels }] of volume.slices.entries()) {
      const runs = runsOfPixels(pixels, size).map((run) => (volume === own ? run : { ...run, member: volume.name }));
      yield { file: name, runs: runsOfFrame(runs, index) };
    }
  }
}

export async function openSeries(folder: Folder, options: FormatOptions): Promise<ArrayReader> {
  const { volumes, others } = await survey(folder, options);
  if (volumes.length === 0) {
    const message =
      "has DICOM files but no image directly in it; give the folder of one series, or pack the whole tree with -r";
    throw new RawArrayError("UNSUPPORTED", message, { file: folder.name });
  }
  const find = (wanted: string): Volume =>
    volumes.find(({ name }) => name === wanted) ?? find(chosenMember(volumes, wanted, folder.name));
  const chosen = options.member === undefined ? volumes[0] : find(options.member);
  if (others.length > 0) {
    warnOfLoss(options, `${folder.name}: left out what is not a DICOM image: ${abridge(others)}`);
  }
  const reader = { ...openVolume(folder, chosen, options), runs: () => runsOf(volumes, chosen) };
  tellOfOmitted(
    folder.name,
    volumes.some(({ tags }) => tags.has("omitted")),
    options,
  );
  if (volumes.length === 1) return reader;
  const members = volumes.map((volume) => ({
    name: volume.name,
    dtype: volume.slices[0].pixels.dtype,
    shape: shapeOf(volume),
  }));
  if (options.member === undefined) warnOfMembers({ name: folder.name, members, member: chosen.name }, options);
  return {
    ...reader,
    members,
    member: chosen.name,
    openMember: async (name) => openVolume(folder, find(name), options),
  };
}

/** A file that is damaged or has no image is in no group. */
export async function groupSeries(
  folder: Folder,
  names: readonly string[],
  options: FormatOptions,
): Promise<string[][]> {
  const groups = new Map<string, string[]>();
  for (const name of names) {
    const found = await headerIn(folder, name, options).catch(() => throwIfAborted(options.signal, folder.name));
    if (!found?.pixels) continue;
    const group = groups.get(keyOf(found)) ?? [];
    groups.set(keyOf(found), group);
    group.push(name);
  }
  return [...groups.values()];
}
