import { RawArrayError } from "../../array/errors.js";
import { type ArrayInfo, info, listMembers } from "../../ops/info.js";
import type { InputOptions } from "../../ops/input/open-input.js";
import { defineCommand } from "../command.js";
import { INPUT_FLAGS, inputOptions, JSON_FLAG } from "../common-flags.js";
import { reportOnEach } from "../each-file.js";

function reportOf({ details, metadata, ...basics }: ArrayInfo): object {
  const { arrayBytes, fileBytes } = basics;
  const ratio = fileBytes ? Number((arrayBytes / fileBytes).toFixed(2)) : undefined;
  return { ...basics, ratio, details, metadata };
}

async function examine(file: string, options: InputOptions): Promise<object> {
  try {
    return reportOf(await info(file, options));
  } catch (error) {
    // Asked only now, so that no other file is opened twice.
    const mayNeedChoice =
      error instanceof RawArrayError &&
      error.code === "INVALID_ARGUMENT" &&
      options.member === undefined &&
      !options.flat;
    const listing = mayNeedChoice && (await listMembers(file, options));
    if (listing) return listing;
    throw error;
  }
}

export default defineCommand({
  arguments: ["FILE..."],
  description: `Prints what each file's headers say, as YAML, without reading its values. Several files give one YAML document each. An NPZ file's arrays are listed, and --member describes one.
The shape is row-major, as in NumPy: the last axis varies fastest. An RA file's own dims are the same lengths in reverse.`,
  examples: ["rawarray info scan.ra", "rawarray info *.tif --json", "rawarray info https://example.org/stack.darr"],
  flags: { ...JSON_FLAG, ...INPUT_FLAGS },
  async run(files, flags, terminal) {
    const options = inputOptions(flags, terminal);
    const { exitCode } = await reportOnEach(files, terminal, {
      json: flags.json,
      examine: (file) => examine(file, options),
      show(report) {
        if (files.length > 1) terminal.print("---");
        terminal.printYaml(report);
      },
    });
    return exitCode;
  },
});
