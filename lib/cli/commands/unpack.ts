import { identityOf } from "../../io/fs/paths.js";
import { unpack, type UnpackResult } from "../../ops/unpack/unpack.js";
import { defineCommand } from "../command.js";
import { inputOptions, JSON_FLAG, SOURCE_FLAGS, THREADS_FLAG } from "../common-flags.js";
import { reportOnEach } from "../each-file.js";
import { describeFailures } from "../tree-reports.js";
import { counted, formatBytes } from "../text.js";

const CHECKED = {
  identical: "identical, SHA-256 checked",
  "same content": "same content in a new wrapper, SHA-256 of the content checked",
};

function describe({ archive, outputs, restores, files, bytes }: UnpackResult): string {
  const amount = `${files === 1 ? "" : `${counted(files, "file")}, `}${formatBytes(bytes)}`;
  return `${archive} -> ${outputs.join(", ")}: ${amount}, ${CHECKED[restores]}`;
}

export default defineCommand({
  arguments: ["ARCHIVE..."],
  description: `Gives back the file or folder that each archive was packed from, with its name and modification time. Nothing appears unless every file has the SHA-256 that it was packed with.
The archive of a tree, from "rawarray pack -r", comes back as FOLDER itself.
"rawarray info" says whether an archive holds its original. From one that does not, "rawarray convert" gets the values.`,
  examples: [
    "rawarray unpack archive -o back",
    "rawarray unpack scan.ra -o restored",
    "rawarray unpack archive/*.ra -o restored",
  ],
  flags: {
    output: {
      short: "o",
      value: "FOLDER",
      help: "The folder in which the originals appear. By default each goes beside its archive.",
    },
    force: { short: "f", help: "Replace files that are in the way, once all the new ones are complete." },
    ...THREADS_FLAG,
    ...JSON_FLAG,
    ...SOURCE_FLAGS,
  },
  async run(archives, flags, terminal) {
    const claims = new Map<string | undefined, string>();
    for (const archive of archives) claims.set(await identityOf(archive), `the archive ${archive}`);
    const options = { ...inputOptions(flags, terminal), overwrite: flags.force, claims, listsFailures: true };
    let isIncomplete = false;
    const { exitCode } = await reportOnEach([...new Set(archives)], terminal, {
      json: flags.json,
      async examine(archive) {
        const result = await unpack(archive, flags.output, options);
        for (const output of result.outputs) claims.set(await identityOf(output), `what ${archive} gave`);
        isIncomplete ||= Boolean(result.failed?.length);
        return result;
      },
      show: (result) => terminal.print(describe(result), ...describeFailures(result.failed)),
    });
    return isIncomplete ? 1 : exitCode;
  },
});
