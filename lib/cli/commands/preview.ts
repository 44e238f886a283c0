import { formatNamedBy } from "../../formats/all.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { localPathOf } from "../../ops/input/open-input.js";
import { nameAfter } from "../../ops/output/output-names.js";
import { checkWritable, replacesInput } from "../../io/fs/paths.js";
import { preview } from "../../report/preview/preview.js";
import { defineCommand, wrongCall } from "../command.js";
import { inputOptions, JOB_FLAGS } from "../common-flags.js";
import { wholeNumber } from "../flag-values.js";

export default defineCommand({
  arguments: ["FILE"],
  description: `Draws a PNG to look at: one plane, a contact sheet of a stack, or the plot of a 1-D array. The contrast is stretched, so it does not hold the true values; "rawarray convert" writes those.`,
  examples: [
    "rawarray preview stack.ra -o sheet.png",
    "rawarray preview stack.ra --plane -1",
    "rawarray preview volume.ra --slice :,:,100",
  ],
  flags: {
    output: { short: "o", value: "OUT", help: "The PNG to write. By default NAME.preview.png, beside the input." },
    plane: { value: "N", parse: wholeNumber(), help: "Show only this plane, counted from 0; -1 is the last." },
    slice: { value: "SPEC", help: "Show a part, in NumPy's notation: 3,0:100,::2" },
    size: { value: "N", parse: wholeNumber(1), help: "The most pixels along a side. By default 2048." },
    ...JOB_FLAGS,
  },
  async run([input], flags, terminal) {
    const { output = nameAfter(input, ".preview.png"), plane, slice, size, force: overwrite } = flags;
    if (formatNamedBy(output) !== "png") throw wrongCall(`${output}: a preview is a PNG; end the name in .png`);
    if (await replacesInput(localPathOf(input), output)) {
      throw wrongCall(`${output}: is the input itself; choose another name for the preview`);
    }
    await checkWritable(output, overwrite);
    const options = inputOptions(flags, terminal);
    const png = await preview(input, { ...options, plane, slice, size });
    await writeFileAtomically(output, (sink) => sink.append(png), { overwrite, signal: options.signal });
    if (flags.json) terminal.printJson({ input, output });
    else terminal.print(`${input} -> ${output}`);
    return 0;
  },
});
