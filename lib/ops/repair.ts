import type { Box } from "../array/box.js";
import { RawArrayError } from "../array/errors.js";
import type { ByteSource } from "../io/source.js";
import { type Input, localPathOf, locateInput } from "./input/open-input.js";
import { nameAfter } from "./output/output-names.js";
import { checkWritable, replacesInput } from "../io/fs/paths.js";
import { repairRa, type RepairRaOptions } from "./repair-ra.js";
import { repairDarr } from "../formats/darr/repair.js";

export interface RepairOptions extends RepairRaOptions {
  /** The new file for a packed RA file's intact values. By default NAME.repaired.ra, beside it. */
  output?: string;
}

export interface RepairResult {
  input: string;
  /** Where the sound array now is. */
  output: string;
  /** Whether anything that the array once held could not be saved. */
  lossy: boolean;
  /** The regions of an RA file that now hold zeros. */
  lost: Box[];
  /** What was done and found, a sentence each. None for a darr folder that was sound. */
  actions: string[];
}

const sentence = (text: string): string => `${text[0].toUpperCase()}${text.slice(1)}.`;

async function repairFolder(name: string, path: string | undefined, options: RepairOptions): Promise<RepairResult> {
  if (path === undefined || options.output !== undefined) {
    const message = "a darr folder is repaired in place, so it must be on this machine and takes no output";
    throw new RawArrayError("INVALID_ARGUMENT", message, { file: name });
  }
  const { length, lengthBefore, actions } = await repairDarr(path, options);
  return { input: name, output: name, lossy: length < lengthBefore, lost: [], actions };
}

async function repairFile(source: ByteSource, input: Input, options: RepairOptions): Promise<RepairResult> {
  const hasName = typeof input === "string" || input instanceof URL;
  const output = options.output ?? (hasName ? nameAfter(String(input), ".repaired.ra") : undefined);
  if (output === undefined || (await replacesInput(localPathOf(input), output))) {
    const message = "needs another file as its output: the damaged one is kept, in case more can be saved later";
    throw new RawArrayError("INVALID_ARGUMENT", message, { file: source.name });
  }
  await checkWritable(output, options.overwrite);
  const { chunks, lostChunks, lost, notes, lossy } = await repairRa(source, output, options);
  const zeros = lostChunks > 0 ? ", with zeros in place of the rest" : "";
  const actions = [`wrote ${chunks - lostChunks} of ${chunks} chunks to ${output}${zeros}`, ...notes].map(sentence);
  return { input: source.name, output, lossy, lost, actions };
}

/**
 * Writes a new file from every intact chunk of a packed RA file, or makes a torn darr folder valid again in place.
 * Nothing that is still there is dropped.
 */
export async function repair(input: Input, options: RepairOptions = {}): Promise<RepairResult> {
  const location = await locateInput(input, options);
  if (location.kind === "folder") return repairFolder(location.folder.name, localPathOf(input), options);
  try {
    return await repairFile(location.source, input, options);
  } finally {
    await location.source.close();
  }
}
