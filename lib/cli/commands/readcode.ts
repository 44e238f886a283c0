import { readCode, readCodeLanguages } from "../../ops/readcode.js";
import { defineCommand } from "../command.js";
import { inputOptions, JSON_FLAG, SOURCE_FLAGS } from "../common-flags.js";

export default defineCommand({
  arguments: ["FILE", "[LANGUAGE]"],
  description: `Prints code that reads a darr folder or a raw RA file in another language, with no need of rawarray. The array is named "a"; for a ragged array the code defines getsubarray(k).
Without LANGUAGE, it lists the languages that can read this array, such as numpy, r, matlab and julia.`,
  examples: [
    "rawarray readcode stack.darr",
    "rawarray readcode stack.darr numpy",
    "rawarray readcode scan.ra matlab --absolute > load_scan.m",
  ],
  flags: {
    absolute: { help: "Name the files by their absolute paths." },
    base: { value: "FOLDER", help: "Name them relative to this folder, where the code is to run." },
    ...JSON_FLAG,
    limit: SOURCE_FLAGS.limit,
  },
  async run([path, language], flags, terminal) {
    const options = { ...inputOptions(flags, terminal), absolute: flags.absolute, base: flags.base };
    if (language === undefined) {
      const languages = await readCodeLanguages(path, options);
      if (flags.json) terminal.printJson({ languages });
      else terminal.print(...languages);
    } else {
      const code = await readCode(path, language, options);
      if (flags.json) terminal.printJson({ language, code });
      else terminal.printText(code);
    }
    return 0;
  },
});
