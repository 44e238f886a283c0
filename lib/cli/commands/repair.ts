import { repair } from "../../archive/repair.js";
import { defineCommand } from "../command.js";
import { FORCE_FLAG, inputOptions, JSON_FLAG, SOURCE_FLAGS, THREADS_FLAG } from "../common-flags.js";
import { describeRegions } from "./verify.js";

export default defineCommand({
  arguments: ["FILE"],
  description: `From a damaged packed RA file that has parity, writes the undamaged file again, byte for byte. Without parity, or past what it can heal, writes a new file with every intact chunk, even if the index is gone, and lists what is lost. The damaged file is left as it is.
A darr folder that an interrupted append left torn is made valid again in place, with every whole row.
The archive of a tree is healed in place from its parity. A file in it is replaced only by the very bytes that it once had. A lost manifest is rebuilt from the files that are there.
The exit code is 1 if anything is lost.`,
  examples: ["rawarray repair scan.ra", "rawarray repair scan.ra -o saved.ra", "rawarray repair log.darr"],
  flags: {
    output: { short: "o", value: "OUT", help: "The new RA file. By default NAME.repaired.ra, beside the input." },
    ...FORCE_FLAG,
    ...THREADS_FLAG,
    ...JSON_FLAG,
    ...SOURCE_FLAGS,
  },
  async run([input], flags, terminal) {
    const result = await repair(input, {
      ...inputOptions(flags, terminal),
      output: flags.output,
      overwrite: flags.force,
    });
    const { lossy, lost, actions } = result;
    const verdict = lossy ? "saved in part" : actions.length > 0 ? "nothing is lost" : "is sound, and was not changed";
    if (flags.json) terminal.printJson(result);
    else
      terminal.print(
        `${result.input}: ${verdict}`,
        ...actions.map((action) => `  ${action}`),
        ...describeRegions("lost:", lost),
      );
    return lossy ? 1 : 0;
  },
});
