import { type Box, intersectBoxes } from "../../array/selecting/box.js";
import { allocate } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { asMap, mergeMetadata, type Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { byteLengthOf, checkedShape, sameShape, type Shape } from "../../array/shape.js";
import type { Folder } from "../../io/source.js";
import type { ArrayReader, Member } from "../../stream/reader.js";
import { type FileRuns, type Run, runsOfFrame } from "../../stream/runs.js";
import type { FormatOptions } from "../format.js";
import { chooseFrames, formatOfFrameName } from "./names.js";
import { describeFrame, type FrameSurvey, openNamed, pageShapeOf, surveyFrames } from "./survey.js";

/** A file's place along the stack's first axis. */
interface Place {
  name: string;
  start: number;
  count: number;
  /** The file has that axis too. */
  hasAxis: boolean;
}

/** Runs `work` on a frame, which is open only meanwhile. */
type UseFrame = <Item>(place: number, work: (frame: ArrayReader) => AsyncIterable<Item>) => AsyncIterable<Item>;

function placeFrames(names: string[], shapes: Shape[], partShape?: Shape): Place[] {
  let end = 0;
  return names.map((name, at) => {
    const hasAxis = partShape !== undefined && !sameShape(shapes[at], partShape);
    const count = hasAxis ? shapes[at][0] : 1;
    return { name, start: (end += count) - count, count, hasAxis };
  });
}

function stackOf(
  name: string,
  header: ArrayHeader,
  places: Place[],
  use: UseFrame,
  options: FormatOptions,
): ArrayReader {
  async function readBox(box: Box): Promise<Uint8Array> {
    const values = allocate(byteLengthOf({ dtype: header.dtype, shape: box.shape }), options, name);
    // No file holds less than one place, so none before this one reaches the box.
    let at = Math.min(box.start[0], places.length - 1);
    while (places[at].start > box.start[0]) at--;
    for (let filled = 0; filled < values.length; at++) {
      const { start, count, hasAxis } = places[at];
      const shared = intersectBoxes(box, { start: box.start.with(0, start), shape: box.shape.with(0, count) });
      const from = hasAxis ? 0 : 1;
      const window = {
        start: shared.start.with(0, shared.start[0] - start).slice(from),
        shape: shared.shape.slice(from),
      };
      for await (const part of use(at, async function* (frame) {
        yield await frame.readBox(window);
      })) {
        values.set(part, filled);
        filled += part.length;
      }
    }
    return values;
  }
  async function* blocks(): AsyncGenerator<Uint8Array> {
    for (const at of places.keys()) yield* use(at, (frame) => frame.blocks());
  }
  return { name, format: "frames", header, details: { frames: places.length }, readBox, blocks, async close() {} };
}

/** A frame's runs as those of the stack. Those of members that are not stacked are left to the file's other bytes. */
async function* runsAt({ start, hasAxis }: Place, runs: FileRuns["runs"], members: Member[]): AsyncGenerator<Run> {
  for await (const run of hasAxis ? runs : runsOfFrame(runs, start)) {
    if (run.member !== undefined && !members.some(({ name }) => name === run.member)) continue;
    yield hasAxis ? { ...run, box: { ...run.box, start: run.box.start.with(0, start + run.box.start[0]) } } : run;
  }
}

function metadataOfStack(
  folder: Folder,
  { first, metadata, shapes, partShape }: FrameSurvey,
  places: Place[],
  options: FormatOptions,
): Metadata {
  const names = places.map(({ name }) => name);
  const { format } = first;
  const gathered = metadata.finish(names, folder.name);
  const isMisnamed = names.some((name) => formatOfFrameName(name, options.formats)?.name !== format);
  return mergeMetadata(gathered, {
    ...(isMisnamed && { frameFormat: format }),
    ...(partShape && {
      frameLengths: shapes.map((_, at) => places[at].count),
      [format]: mergeMetadata(asMap(gathered[format]), { pageShape: [...(pageShapeOf(first, options) ?? [])] }),
    }),
  });
}

/** The further members, such as thumbnails, each as a stack of its own. */
function membersOf(
  stack: ArrayReader,
  { first, members }: FrameSurvey,
  places: Place[],
  use: UseFrame,
  options: FormatOptions,
): Partial<ArrayReader> {
  if (members.length < 2) return {};
  const stacked = members.map((member) =>
    "shape" in member ? { ...member, shape: [places.length, ...member.shape] } : member,
  );
  async function openMember(name: string): Promise<ArrayReader> {
    const member = stacked.find((each) => each.name === name);
    if (!member || !("shape" in member))
      throw new RawArrayError("NOT_FOUND", `has no readable member "${name}"`, { file: stack.name });
    if (name === first.member) return stack;
    const useMember: UseFrame = (at, work) =>
      use(at, async function* (frame) {
        const reader = await frame.openMember?.(name);
        if (!reader) throw new RawArrayError("CHANGED", "changed while its folder was read", { file: frame.name });
        try {
          yield* work(reader);
        } finally {
          await reader.close();
        }
      });
    const metadata = { frames: places.map((place) => place.name) };
    let header: ArrayHeader = { dtype: member.dtype, shape: member.shape, metadata };
    for await (const { fields } of useMember(0, async function* (reader) {
      yield reader.header;
    }))
      if (fields) header = { ...header, fields };
    return stackOf(stack.name, header, places, useMember, options);
  }
  return { members: stacked, member: first.member, openMember };
}

/** A folder's pictures as one stack, in natural order. Only one of them is open at a time. */
export async function openFrames(folder: Folder, options: FormatOptions): Promise<ArrayReader> {
  const names = options.fileOrder ? [...options.fileOrder] : await chooseFrames(folder, options);
  const survey = await surveyFrames(folder, names, options);
  const { first, shapes, partShape } = survey;
  const places = placeFrames(names, shapes, partShape);
  if (
    places.slice(0, -1).some(({ count }) => count !== places[0].count) ||
    places[places.length - 1].count > places[0].count
  )
    options.onWarning?.(
      `${folder.name}: its files differ in length, so they are joined along their first axis as one recording`,
    );
  if (partShape) survey.members = [];
  if (survey.mostMembers > Math.max(1, survey.members.length))
    options.onLoss?.(`${folder.name}: not kept: the further arrays of its frames, which differ from file to file`);
  const { dtype, fields, quantization } = first.header;
  const length = places.reduce((sum, { count }) => sum + count, 0);
  const header = {
    dtype,
    shape: checkedShape([length, ...(partShape ?? first.header.shape)], dtype, options, folder.name),
    metadata: metadataOfStack(folder, survey, places, options),
    ...(fields && { fields }),
    ...(quantization && { quantization }),
  };

  const quietly = { ...options, onWarning: undefined, onLoss: options.onLoss && (() => {}) };
  const use: UseFrame = async function* (at, work) {
    const frame = await openNamed(folder, names[at], quietly);
    try {
      if (describeFrame(frame.header) !== describeFrame({ ...first.header, shape: shapes[at] }))
        throw new RawArrayError("CHANGED", "changed while its folder was read", { file: frame.name });
      yield* work(frame);
    } finally {
      await frame.close();
    }
  };

  async function* runs(): AsyncGenerator<FileRuns> {
    for (const [at, place] of places.entries()) {
      const ofFrame = use(at, async function* (frame) {
        for await (const { file, runs } of frame.runs?.() ?? []) if (file === undefined) yield* runs;
      });
      yield { file: place.name, runs: runsAt(place, ofFrame, survey.members) };
    }
  }

  const stack = {
    ...stackOf(folder.name, header, places, use, options),
    checksummed: first.checksummed,
    details: { frames: names.length, frameFormat: first.format },
  };
  return { ...stack, ...(first.runs && { runs }), ...membersOf(stack, survey, places, use, options) };
}
