import type { Box } from "../array/selecting/box.js";
import { invalid, RawArrayError } from "../array/errors.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";
import { formatNamedBy, FORMATS, hasCodecs } from "../formats/all.js";
import { darr } from "../formats/darr/format.js";
import { ra } from "../formats/ra/format.js";
import { accessOf } from "../io/fs/access.js";
import { statOf } from "../io/fs/names.js";
import { noteOfLosses, type Salvage, savesValues } from "../formats/shared/verdict.js";
import { checkWritable, replacesInput } from "../io/fs/paths.js";
import type { ByteSource } from "../io/source.js";
import { Patient } from "../parity/block.js";
import { withPartlyHealed, writeHealed } from "./parity/heal.js";
import { searchForParity } from "./parity/search.js";
import { type Input, type InputOptions, localPathOf, locateInput } from "./input/open-input.js";
import { GUESSED_SECTION, withStoredMembers } from "../stream/members.js";
import { MAIN_NAME_PREFIX } from "../stream/sections.js";
import { checkOriginal } from "./output/extras.js";
import { nameAfter } from "./output/output-names.js";
import { beforeReplacing, type OutputOptions, writeOutput, type WriteSteps } from "./output/write-output.js";

export interface RepairOptions extends InputOptions, Pick<OutputOptions, "overwrite" | "onProgress"> {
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
    throw invalid(message, name);
  }
  const { lossy, actions } = await (await darr.localFolder()).repair(path, options);
  return { input: name, output: name, lossy, lost: [], actions };
}

/** Writes a new file from every intact chunk of a damaged one. `source` stays open. */
async function writeSalvage(
  source: ByteSource,
  output: string,
  options: RepairOptions,
  steps: WriteSteps,
  percent?: number,
): Promise<Salvage> {
  const salvaging = { ...options, pool: sharedPool(options.threads), formats: FORMATS };
  const found = await ra.salvage(source, salvaging);
  if (!savesValues(found)) {
    const message = "has no intact chunk, so no value can be saved; restore it from another copy";
    throw new RawArrayError("CORRUPT", message, { file: source.name });
  }
  const { reader, lost } = found;
  const format = formatNamedBy(output) ?? "ra";
  const codec = hasCodecs(format) ? reader.storage?.codec : undefined;
  const metadata = noteOfLosses(lost, reader.header.metadata);
  // The original file is made from all the values and all of its record, but needs no metadata.
  const isRestored = (): Promise<boolean> =>
    withStoredMembers(reader, { takesGuesses: true, knowsSections: true })
      .then(async (whole) => (await checkOriginal(whole, options)) !== "values")
      .catch((error: unknown) =>
        error instanceof RawArrayError && error.code === "CORRUPT" ? false : Promise.reject(error),
      );
  const keepsOriginal = lost.length === 0 && (await isRestored());
  const sections = (reader.sections ?? []).filter(
    ({ kind, name }) =>
      codec && (kind === "member" || name.startsWith(MAIN_NAME_PREFIX) || name === GUESSED_SECTION || keepsOriginal),
  );
  const writing = { ...options, format, codec, metadata, verify: true, parity: codec && percent };
  await writeOutput(reader, output, writing, { ...steps, sections: codec && sections });
  if (sections.length === (reader.sections?.length ?? 0)) return found;
  const note = codec
    ? "the original file cannot be made again"
    : "only an RA file keeps its further arrays and its original";
  return { ...found, notes: [...found.notes, note], lossy: true };
}

function describeSalvage(input: string, output: string, found: Salvage, before: string[]): RepairResult {
  const { chunks, lostChunks, lost, notes, lossy } = found;
  const zeros = lostChunks > 0 ? ", with zeros in place of the rest" : "";
  const actions = [...before, `wrote ${chunks - lostChunks} of ${chunks} chunks to ${output}${zeros}`, ...notes];
  return { input, output, lossy, lost, actions: actions.map(sentence) };
}

async function repairFile(source: ByteSource, input: Input, options: RepairOptions): Promise<RepairResult> {
  const hasName = typeof input === "string" || input instanceof URL;
  const output = options.output ?? (hasName ? nameAfter(String(input), ".repaired.ra") : undefined);
  if (output === undefined || (await replacesInput(localPathOf(input), output))) {
    const message = "needs another file as its output: the damaged one is kept, in case more can be saved later";
    throw invalid(message, source.name);
  }
  await checkWritable(output, options.overwrite);
  const path = localPathOf(input);
  const steps = { access: path === undefined ? undefined : accessOf(await statOf(path)) };
  const parity = await searchForParity(source, options);
  if (!parity) return describeSalvage(source.name, output, await writeSalvage(source, output, options, steps), []);
  const patient = await Patient.examine(source, parity, options);
  const { percent, end } = parity.layout;
  const beforeReplace = (temporary: string): Promise<void> => beforeReplacing(output, temporary, options, steps);
  // Values can also be asked for in another format.
  if (
    (formatNamedBy(output) ?? "ra") === "ra" &&
    (await writeHealed(patient, output, { ...options, ...steps }, beforeReplace))
  ) {
    const actions = [
      patient.isIntact
        ? `found no damage, and wrote a copy to ${output}`
        : `healed every byte from its parity, and wrote the undamaged file to ${output}`,
      ...(source.size > end ? [`left out ${source.size - end} bytes that followed the parity`] : []),
    ];
    return { input: source.name, output, lossy: false, lost: [], actions: actions.map(sentence) };
  }
  const found = await withPartlyHealed(patient, output, (healed) =>
    writeSalvage(healed, output, options, steps, percent),
  );
  return describeSalvage(source.name, output, found, [`healed what its ${percent}% of parity could`]);
}

/** @internal Repairs an RA file or a darr folder. */
export async function repairArray(input: Input, options: RepairOptions): Promise<RepairResult> {
  const location = await locateInput(input, options);
  if (location.kind === "folder") return repairFolder(location.folder.name, localPathOf(input), options);
  try {
    return await repairFile(location.source, input, options);
  } finally {
    await location.source.close();
  }
}
