import fs from "node:fs/promises";
import { join } from "node:path";
import { type Box, formatBox } from "../../array/box.js";
import { DESCRIPTION_FILE } from "../../formats/darr/names.js";
import { sortNaturally } from "../../formats/frames/names.js";
import { isLitter } from "../../io/litter.js";
import { formatNamedBy, hasCodecs } from "../../formats/all.js";
import { verify, type VerifyResult } from "../../ops/verify.js";
import { defineCommand } from "../command.js";
import { INPUT_FLAGS, inputOptions, JSON_FLAG, THREADS_FLAG } from "../common-flags.js";
import { reportOnEach } from "../each-file.js";
import { counted, inTermsOfFlags } from "../text.js";

const MOST_REGIONS_SHOWN = 50;

/** One line for each region, in the notation of --slice. */
export function describeRegions(label: string, regions: Box[]): string[] {
  const lines = regions.slice(0, MOST_REGIONS_SHOWN).map((box) => `  ${label} ${formatBox(box)}`);
  const unshown = regions.length - lines.length;
  return unshown > 0 ? [...lines, `  and ${counted(unshown, "more region")}, which --json lists`] : lines;
}

function describe({ name, ok, checksummed, repairable, problems, damaged, notes }: VerifyResult): string[] {
  if (ok && !checksummed) return [`${name}: readable; ${notes.join("; ")}`];
  if (ok) return [[`${name}: ok, all checksums match`, ...notes].join("; ")];
  return [
    `${name}: FAILED`,
    ...problems.map((problem) => `  ${inTermsOfFlags(problem)}`),
    ...describeRegions("damaged:", damaged),
    ...(repairable ? ['  next: run "rawarray repair" on it'] : []),
  ];
}

/** A folder of RA files is checked file by file, and not as one stack of frames. */
async function archivesIn(input: string): Promise<string[]> {
  const names = (await fs.readdir(input).catch(() => [])).filter((name) => !isLitter(name));
  const archives = names.filter((name) => hasCodecs(formatNamedBy(name)));
  if (archives.length === 0 || names.includes(DESCRIPTION_FILE)) return [input];
  return sortNaturally(archives).map((name) => join(input, name));
}

export default defineCommand({
  arguments: ["FILE..."],
  description: `Reads each file to its end and checks all that its format allows. A packed RA file has checksums over every byte, and its damaged regions are named. Where a format has no checksum, the report says so. If you give a folder of RA files, each of them is checked. The exit code is 1 if any file fails.`,
  examples: ["rawarray verify scan.ra", "rawarray verify archive/*.ra --json"],
  flags: { ...THREADS_FLAG, ...JSON_FLAG, ...INPUT_FLAGS },
  async run(inputs, flags, terminal) {
    const files = (await Promise.all(inputs.map(archivesIn))).flat();
    const options = inputOptions(flags, terminal);
    const { exitCode, bad } = await reportOnEach(files, terminal, {
      json: flags.json,
      examine: (file) => verify(file, options),
      show: (result) => terminal.print(...describe(result)),
      isBad: (result) => !result.ok,
    });
    if (files.length > 1 && !flags.json) terminal.print(`checked ${files.length} files: ${bad || "none"} failed`);
    return exitCode;
  },
});
