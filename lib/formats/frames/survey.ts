// Opens each frame's header in turn, so that an odd one is named before anything is written.
import { bareMessageOf, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { asMap } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { formatShape, sameShape, type Shape } from "../../array/shape.js";
import type { Folder } from "../../io/source.js";
import type { ArrayReader, Member } from "../../stream/reader.js";
import { openFile } from "../detect.js";
import type { FormatOptions } from "../format.js";
import { FrameMetadata } from "./metadata.js";

export interface FrameSurvey {
  /** It is closed. */
  first: ArrayReader;
  metadata: FrameMetadata;
  /** Each frame's shape. */
  shapes: Shape[];
  /** Where the files hold different numbers of them, the shape of the pages or volumes that they are made of. */
  partShape?: Shape;
  /** The members that every frame has, with one shape and type. */
  members: Member[];
  /** The most members that a frame has. */
  mostMembers: number;
}

/** All that two frames must share to lie in one array. */
export function describeFrame({ dtype, shape, fields, quantization }: ArrayHeader): string {
  const parts = fields ? ` with the fields ${JSON.stringify(fields)}` : "";
  const rounding = quantization?.decimals === undefined ? "" : ` (${quantization.decimals} decimals)`;
  const steps = quantization ? ` for ${quantization.dtype} in steps of ${quantization.step}${rounding}` : "";
  return `${dtype} ${formatShape(shape)}${parts}${steps}`;
}

const whyMissing = (name: string): string =>
  name.includes("\ufffd") ? "has a name that is not UTF-8; rename it" : "is missing";

export async function openNamed(folder: Folder, name: string, options: FormatOptions): Promise<ArrayReader> {
  throwIfAborted(options.signal, folder.name);
  const source = await folder.open(name);
  if (!source) throw new RawArrayError("NOT_FOUND", `the frame "${name}" ${whyMissing(name)}`, { file: folder.name });
  try {
    return await openFile(source, options);
  } catch (error) {
    await source.close();
    if (!(error instanceof RawArrayError) || !error.message.includes("--pages")) throw error;
    const message = `${bareMessageOf(error)}; do that with this file alone, since a folder's other files would lose pages too`;
    throw new RawArrayError(error.code, message, { file: error.file });
  }
}

export function pageShapeOf({ format, header }: ArrayReader, { formats }: FormatOptions): Shape | undefined {
  return formats.find(({ name }) => name === format)?.pageShape?.(asMap(header.metadata?.[format]));
}

/** What a file holds several of, if it is a stack of whole pages. */
function partShapeOf(frame: ArrayReader, options: FormatOptions): Shape | undefined {
  const { shape } = frame.header;
  return shape.length > (pageShapeOf(frame, options)?.length ?? Infinity) ? shape.slice(1) : undefined;
}

/** Frames from one instrument all have the same flaws, and one mention of each is enough. */
function mentioningOnce(options: FormatOptions): (name: string) => FormatOptions {
  const mentioned = new Set<string>();
  const once = (listener: FormatOptions["onWarning"], name: string): FormatOptions["onWarning"] =>
    listener &&
    ((message) => {
      const gist = message.replace(name, "").replace(/\d+ bytes|byte \d+/g, "");
      if (!mentioned.has(gist)) listener(message);
      mentioned.add(gist);
    });
  return (name) => ({ ...options, onWarning: once(options.onWarning, name), onLoss: once(options.onLoss, name) });
}

export async function surveyFrames(folder: Folder, names: string[], options: FormatOptions): Promise<FrameSurvey> {
  const optionsFor = mentioningOnce(options);
  const mismatch = (message: string): RawArrayError => new RawArrayError("MISMATCH", message, { file: folder.name });
  let survey: FrameSurvey | undefined;
  for (const name of names) {
    const frame = await openNamed(folder, name, optionsFor(name));
    await frame.close();
    survey ??= {
      first: frame,
      metadata: new FrameMetadata(options),
      shapes: [],
      mostMembers: 0,
      members: [...(frame.members ?? [])],
    };
    const { first } = survey;
    const { header } = frame;
    if (frame.indices)
      throw new RawArrayError("UNSUPPORTED", "is ragged, so it cannot be a frame", { file: frame.name });
    const isLikeFirst = sameShape(header.shape, first.header.shape);
    if (!isLikeFirst) survey.partShape ??= partShapeOf(first, options);
    const part = survey.partShape;
    const isOfParts = part && (sameShape(header.shape, part) || sameShape(partShapeOf(frame, options) ?? [], part));
    if (describeFrame(isOfParts ? { ...header, shape: first.header.shape } : header) !== describeFrame(first.header)) {
      const difference = `the frame "${name}" is ${describeFrame(header)}, but "${names[0]}" is ${describeFrame(first.header)}`;
      throw mismatch(`${difference}; move it out, or pack the files one by one`);
    }
    // Archives and previews are written beside their frames, and must not be taken for more of them.
    if (frame.format !== first.format)
      throw mismatch(
        `the frame "${name}" is ${frame.format}, but "${names[0]}" is ${first.format}; keep frames of one format in a folder`,
      );
    survey.shapes.push(isLikeFirst ? first.header.shape : header.shape);
    const own = new Set(frame.member === first.member ? frame.members?.map((member) => JSON.stringify(member)) : []);
    survey.members = survey.members.filter((member) => own.has(JSON.stringify(member)));
    survey.mostMembers = Math.max(survey.mostMembers, frame.members?.length ?? 0);
    survey.metadata.add(header);
  }
  return survey as FrameSurvey;
}
