import { identityOf } from "../../io/fs/paths.js";
import { unpackAll, type UnpackResult } from "../../archive/unpack.js";
import { defineCommand } from "../command.js";
import { inputOptions, JSON_FLAG, SOURCE_FLAGS, THREADS_FLAG } from "../common-flags.js";
import { reportOnEach } from "../each-file.js";
import { describeFailures, sayHowToResume } from "../tree-reports.js";
import { counted, formatBytes } from "../text.js";

const CHECKED = {
  part: "SHA-256 checked, but some files are missing",
  identical: "identical, SHA-256 checked",
  "same content": "same content in a new wrapper, SHA-256 of the content checked",
};

function describe({ archive, outputs, restores, files, bytes }: UnpackResult): string {
  const amount = `${files === 1 ? "" : `${counted(files, "file")}, `}${formatBytes(bytes)}`;
  return `${archive} -> ${outputs.join(", ")}: ${amount}, ${CHECKED[restores]}`;
}

export default defineCommand({
  arguments: ["ARCHIVE..."],
  description: `Extracts the originals from each archive, with their names, times and permissions. A file appears only if it has the SHA-256 that it was packed with.
The archive of a tree, or a folder within one, comes back as FOLDER itself. If unpacking is stopped, run the same command again to resume.
"rawarray list" shows what an archive holds. If that is only values, "rawarray convert" writes them out.`,
  examples: [
    "rawarray unpack archive -o back",
    "rawarray unpack scan.ra -o restored",
    "rawarray unpack archive -o back --only 2026-01/",
    "rawarray unpack series.ra --only slice-40.dcm -o - > slice.dcm",
  ],
  flags: {
    output: {
      short: "o",
      value: "FOLDER",
      help: "The folder in which the originals appear, or - to send one file to standard output. By default they go beside the archive.",
    },
    only: { value: "GLOB", repeats: true, help: "Extract only what matches, as in .gitignore. Repeatable." },
    force: { short: "f", help: "Replace files that are in the way, each once the new one is complete." },
    ...THREADS_FLAG,
    ...JSON_FLAG,
    ...SOURCE_FLAGS,
  },
  writesToPipe: true,
  async run(archives, flags, terminal) {
    const claims = new Map<string | undefined, string>();
    for (const archive of archives) claims.set(await identityOf(archive), `the archive ${archive}`);
    const options = { ...inputOptions(flags, terminal), overwrite: flags.force, only: flags.only };
    let isIncomplete = false;
    const { exitCode } = await reportOnEach([...new Set(archives)], terminal, {
      json: flags.json,
      async examine(archive) {
        const result = await unpackAll(archive, flags.output, options, claims).catch(sayHowToResume(terminal));
        for (const output of result.outputs.filter((path) => path !== flags.output))
          claims.set(await identityOf(output), `what ${archive} gave`);
        isIncomplete ||= result.failed.length > 0;
        return result;
      },
      show: (result) => [describe(result), ...describeFailures(result.failed)].forEach((line) => terminal.print(line)),
    });
    return isIncomplete ? 1 : exitCode;
  },
});
