import { formatNamedBy } from "../../formats/all.js";
import { isPipe } from "../../io/fs/pipes.js";
import { reshape } from "../../ops/reshape.js";
import { defineCommand, wrongCall } from "../command.js";
import { codecFlag, inputOptions, JOB_FLAGS } from "../common-flags.js";
import { describeConversion } from "./convert.js";
import { shapeList } from "../flag-values.js";

export default defineCommand({
  arguments: ["FILE", "SHAPE..."],
  description: `Gives the same values, in the same order, another shape. SHAPE is row-major, as "rawarray info" prints it, and one length may be -1, which is then worked out from the others. To reverse the axes instead, use "rawarray convert --transpose".`,
  examples: ["rawarray reshape flat.ra 100,512,512 -o stack.ra", "rawarray reshape stack.ra -1 512 --force"],
  flags: {
    output: {
      short: "o",
      value: "OUT",
      help: "The file to write, in any format. Without it, --force rewrites an RA file in place.",
    },
    codec: codecFlag("For RA output. By default an RA input keeps its own."),
    ...JOB_FLAGS,
  },
  writesToPipe: true,
  async run([input, ...lengths], flags, terminal) {
    if (isPipe(input) && !flags.output) throw wrongCall("standard input cannot be rewritten in place; give -o");
    const { output = input, codec, force: overwrite } = flags;
    const format = flags.output === undefined || isPipe(output) ? (formatNamedBy(input) ?? "ra") : undefined;
    const options = { ...inputOptions(flags, terminal), codec, format, overwrite };
    const result = await reshape(input, shapeList(lengths.join(" "), "SHAPE"), output, options);
    if (flags.json) terminal.printJson(result);
    else terminal.print(describeConversion(result));
    return 0;
  },
});
