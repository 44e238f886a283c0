// Which files of a folder are frames, and in what order.
import { RawArrayError } from "../../array/errors.js";
import { type Folder, readBytes } from "../../io/source.js";
import { describeForeignFormat, HEAD_BYTES } from "../foreign.js";
import { isLitter } from "../../io/litter.js";
import type { FormatOptions } from "../format.js";
import { endingOf } from "../outputs.js";

const compare = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : 0);

/** Puts frame2 before frame10, whatever the letter case. Intl.Collator would differ from one machine to the next. */
export function sortNaturally(names: readonly string[]): string[] {
  const keyed = names.map((name) => ({
    name,
    // With each number's length in front of it, numbers sort as text does.
    key: name
      .normalize()
      .toLowerCase()
      .replace(/\d+/g, (digits) => `0${String.fromCharCode(`${BigInt(digits)}`.length)}${BigInt(digits)}`)
      .replace(/\.(?=[a-z][a-z\d]*$)/, "\0"),
  }));
  return keyed.sort((a, b) => compare(a.key, b.key) || compare(a.name, b.name)).map(({ name }) => name);
}

/** Empty for what is not a regular file, such as a folder. */
async function readHead(folder: Folder, name: string): Promise<Uint8Array> {
  const source = await folder.open(name).catch((error: unknown) => {
    if (error instanceof RawArrayError && error.code === "UNSUPPORTED") return undefined;
    throw error;
  });
  if (!source) return new Uint8Array(0);
  return readBytes(source, 0, Math.min(source.size, HEAD_BYTES)).finally(() => source.close());
}

/** A file is a frame by its content, or by its name, so that a damaged frame is an error and not a gap. */
export async function chooseFrames(folder: Folder, { onWarning, formats }: FormatOptions): Promise<string[]> {
  const file = folder.name;
  if (!folder.list)
    throw new RawArrayError("UNSUPPORTED", "its files cannot be listed; copy the frames to a local folder", { file });
  const kinds = formats.filter((format) => format.canBeFrame);
  const titles = kinds
    .map(({ title }) => title)
    .reverse()
    .join(", ")
    .replace(/, (?=\w+$)/, " or ");
  const frames: string[] = [];
  const others: string[] = [];
  let foreign: string | undefined;
  for (const name of sortNaturally((await folder.list()).filter((name) => !isLitter(name)))) {
    const head = kinds.some(({ extensions }) => endingOf(name, extensions)) ? undefined : await readHead(folder, name);
    const isFrame = !head || kinds.some((kind) => !kind.listMembers && kind.matches?.({ bytes: head }));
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
  if (others.length > 0) {
    const more = others.length > 5 ? ` and ${others.length - 5} more` : "";
    onWarning?.(`${file}: left out what is not a ${titles} frame: ${others.slice(0, 5).join(", ")}${more}`);
  }
  return frames;
}
