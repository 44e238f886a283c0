// Which of a folder's files are DICOM.
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { isLitter } from "../../io/litter.js";
import { type ByteSource, type Folder, openIfFile } from "../../io/source.js";
import { detectFile } from "../detect.js";
import type { Format } from "../format.js";
import { endingOf } from "../outputs.js";

/** The count stops once DICOM files are so far ahead. */
const CLEAR_LEAD = 8;

export const namesIn = async (folder: Folder): Promise<string[]> =>
  ((await folder.list?.()) ?? []).filter((name) => !isLitter(name));

const namedBy = (name: string, formats: readonly Format[]): Format | undefined =>
  formats.find(({ extensions }) => endingOf(splitWrapperEnding(name).stem, extensions));

/** By its content, or else by its name, so that a damaged slice is an error and not a gap. */
export async function formatIn(source: ByteSource, formats: readonly Format[]): Promise<Format | undefined> {
  return (await detectFile(source, formats).catch(() => undefined)) ?? namedBy(source.name, formats);
}

/** Whether DICOM files outnumber the pictures that would make it a folder of frames. */
export async function isMostlyDicom(folder: Folder, formats: readonly Format[]): Promise<boolean> {
  const names = (await namesIn(folder)).sort();
  const others = names.filter((name) => !namedBy(name, formats)?.canBeFrame);
  let lead = others.length - names.length;
  for (const [at, name] of others.entries()) {
    if (lead >= CLEAR_LEAD || lead + others.length - at <= 0) break;
    const source = await openIfFile(folder, name);
    const format = await (source && formatIn(source, formats).finally(() => source.close()));
    lead += format?.name === "dicom" ? 1 : format?.canBeFrame ? -1 : 0;
  }
  return lead > 0;
}
