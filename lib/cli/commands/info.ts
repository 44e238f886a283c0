import { hasEntries, pickEntries } from "../../array/metadata.js";
import { describeNoiseRecord } from "../../array/noise/record.js";
import { info } from "../../archive/info.js";
import type { ArrayInfo } from "../../ops/info.js";
import { defineCommand } from "../command.js";
import { INPUT_FLAGS, inputOptions, JSON_FLAG } from "../common-flags.js";
import { reportOnEach } from "../each-file.js";

const ORIGINALS_SHOWN = 3;

/** People get the first of many originals, and programs get all. */
function reportOf(
  { members, member, restores, originals, details, metadata, roundedToNoise, ...basics }: ArrayInfo,
  json?: boolean,
): object {
  const { arrayBytes, fileBytes } = basics;
  const ratio = fileBytes && !members ? Number((arrayBytes / fileBytes).toFixed(2)) : undefined;
  const unshown = json ? 0 : (originals?.length ?? 0) - ORIGINALS_SHOWN;
  const shown =
    unshown > 0 ? [...(originals ?? []).slice(0, ORIGINALS_SHOWN), `${unshown} more, which --json lists`] : originals;
  const others = pickEntries(metadata ?? {}, (key) => json || !roundedToNoise || key !== "roundedToNoise");
  const { name, format, holds } = basics;
  if (holds)
    return { name, format, holds, originalBytes: arrayBytes, fileBytes, ratio, restores, originals: shown, details };
  return {
    ...basics,
    ratio,
    lossy: roundedToNoise && describeNoiseRecord(roundedToNoise),
    roundedToNoise,
    restores,
    originals: shown,
    member,
    members,
    details,
    metadata: hasEntries(others) ? others : undefined,
  };
}

export default defineCommand({
  arguments: ["FILE..."],
  description: `Prints what each file's headers say, as YAML, without reading its values. Several files give one YAML document each. A file's several arrays are listed as members, and --member describes one. Of an archive, "restores" says what unpack gives back: identical, same content, part, or only the values. Of the archive of a tree, it gives a summary.
The shape is row-major, as in NumPy: the last axis varies fastest. An RA file's own dims are the same lengths in reverse.`,
  examples: ["rawarray info scan.ra", "rawarray info *.tif --json", "rawarray info https://example.org/stack.darr"],
  flags: {
    ...JSON_FLAG,
    "allow-nan": { help: "With --json, write NaN and Infinity as Python does, and not as text." },
    ...INPUT_FLAGS,
  },
  async run(files, flags, terminal) {
    const options = inputOptions(flags, terminal);
    const { exitCode } = await reportOnEach(files, terminal, {
      json: flags.json,
      allowNan: flags["allow-nan"],
      examine: async (file) => reportOf(await info(file, options), flags.json),
      show(report) {
        if (files.length > 1) terminal.print("---");
        terminal.printYaml(report);
      },
    });
    return exitCode;
  },
});
