// Which files of a folder are frames, and in what order.
import { RawArrayError } from "../../array/errors.js";
import { abridge } from "../../array/text.js";
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { type Folder, openIfFile, readBytes } from "../../io/source.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { describeForeignFormat, HEAD_BYTES } from "../foreign.js";
import { isLitter } from "../../io/litter.js";
import type { Format, FormatOptions } from "../format.js";
import { endingOf } from "../outputs.js";
import { orderFrames, sortNaturally } from "./order.js";

/** The format that a frame's name claims. A name that claims none is given to TIFF. */
export function formatOfFrameName(name: string, formats: readonly Format[]): Format | undefined {
  const kinds = formats.filter((format) => format.canBeFrame);
  const { stem } = splitWrapperEnding(name);
  return kinds.find(({ extensions }) => endingOf(stem, extensions)) ?? kinds.find((kind) => kind.name === "tiff");
}

/** Empty for what is not a regular file, such as a folder. */
async function readHead(folder: Folder, name: string): Promise<Uint8Array> {
  const source = await openIfFile(folder, name);
  if (!source) return new Uint8Array(0);
  return readBytes(source, 0, Math.min(source.size, HEAD_BYTES)).finally(() => source.close());
}

/** A file is a frame by its content, or by its name, so that a damaged frame is an error and not a gap. */
export async function chooseFrames(folder: Folder, options: FormatOptions): Promise<string[]> {
  const file = folder.name;
  const { formats } = options;
  if (!folder.list)
    throw new RawArrayError("UNSUPPORTED", "its files cannot be listed; copy the frames to a local folder", { file });
  const kinds = formats.filter((format) => format.canBeFrame);
  const titles = kinds
    .map(({ title }) => title)
    .reverse()
    .join(", ")
    .replace(/, (?=\w+$)/, " or ");
  const isNamedAsFrame = (name: string): boolean => kinds.some(({ extensions }) => endingOf(name, extensions));
  const listed = sortNaturally((await folder.list()).filter((name) => !isLitter(name)));
  // Beside plain frames, compressed ones are more likely copies of them.
  const takesWrapped = !listed.some(isNamedAsFrame);
  const frames: string[] = [];
  const others: string[] = [];
  let foreign: string | undefined;
  for (const name of listed) {
    const head = isNamedAsFrame(takesWrapped ? splitWrapperEnding(name).stem : name)
      ? undefined
      : await readHead(folder, name);
    const isFrame = !head || kinds.some((kind) => !kind.isFrameByName && kind.matches?.({ bytes: head }));
    (isFrame ? frames : others).push(name);
    const description = !isFrame && describeForeignFormat(head, name);
    if (description) foreign ??= `"${name}" ${description}`;
  }
  if (frames.length === 0) {
    const problem = `is not a darr array, and has no ${titles} frames in it`;
    throw new RawArrayError(foreign ? "UNSUPPORTED" : "UNKNOWN_FORMAT", foreign ? `${problem}: ${foreign}` : problem, {
      file,
    });
  }
  if (others.length > 0) warnOfLoss(options, `${file}: left out what is not a ${titles} frame: ${abridge(others)}`);
  const { names, warning } = orderFrames(frames);
  if (warning) options.onWarning?.(`${file}: ${warning}`);
  return names;
}
