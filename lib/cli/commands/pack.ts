import fs from "node:fs/promises";
import { resolve } from "node:path";
import { throwIfAborted } from "../../array/errors.js";
import type { Precision } from "../../array/values/precision.js";
import { formatShape } from "../../array/shape.js";
import { formatNamedBy } from "../../formats/all.js";
import { exists } from "../../io/fs/durable/atomic.js";
import { onFile } from "../../io/fs/file-source.js";
import { packMany, type PackOutcome } from "../../ops/pack/pack-many.js";
import { nameAfter, type PackJob, planPacking } from "../../ops/output/output-names.js";
import { pack, type PackResult } from "../../ops/pack/pack.js";
import { isFolder } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import { defineCommand, wrongCall } from "../command.js";
import { codecFlag, inputOptions, JOB_FLAGS, PRECISION_FLAGS } from "../common-flags.js";
import { failureOf } from "../each-file.js";
import { percentage } from "../flag-values.js";
import { exitCodeFor } from "../terminal.js";
import { describeTree } from "../tree-reports.js";
import { METADATA_FLAG, metadataOption } from "../metadata-flags.js";
import { counted, formatBytes, inTermsOfFlags } from "../text.js";

type Sizes = Pick<PackResult, "arrayBytes" | "inputBytes" | "outputBytes" | "ratio" | "seconds">;

async function jobsFor(inputs: string[], output: string | undefined): Promise<PackJob[]> {
  if (output === undefined) {
    const [first, last] = inputs;
    if (inputs.length === 2 && /^[^:]*\.ra$/i.test(last) && first !== last) {
      const hint = "to name the output, write -o before it";
      if (!(await exists(last))) throw wrongCall(`${last}: no such file; ${hint}`);
      if (resolve(nameAfter(first, ".ra")) === resolve(last)) throw wrongCall(`${last}: is given as an input; ${hint}`);
    }
    return planPacking(inputs);
  }
  if (!/[/\\]$/.test(output) && !(await isFolder(output))) {
    if (inputs.length === 1) return [{ input: inputs[0], output }];
    if (isPipe(output)) throw wrongCall("standard output takes one archive, so give one input");
    if (formatNamedBy(output) || (await exists(output))) {
      throw wrongCall(
        "each input gets its own file, so -o must name a folder; to stack frames, give their folder as IN",
      );
    }
  }
  await onFile(output, () => fs.mkdir(output, { recursive: true }));
  return planPacking(inputs, output);
}

function describeSizes({ arrayBytes, inputBytes = arrayBytes, outputBytes, ratio }: Sizes): string {
  // A compressed input is worth a mention, and a mere header is not.
  const isUnlike = inputBytes < 0.95 * arrayBytes || inputBytes > 1.05 * arrayBytes + 512;
  const before = `${formatBytes(arrayBytes)}${isUnlike ? ` of values (${formatBytes(inputBytes)} on disk)` : ""}`;
  return `${before} -> ${formatBytes(outputBytes)}, ratio ${ratio.toFixed(2)}`;
}

const describeSpeed = ({ arrayBytes, seconds }: Sizes): string => `${formatBytes(arrayBytes / seconds)}/s`;

function describeRounding({ decimals, step }: Precision): string {
  if (decimals !== undefined) return ` rounded to ${counted(decimals, "decimal")}`;
  return step === undefined ? "" : ` rounded to steps of ${step}`;
}

function describeRestoring({ restores, reason }: PackResult): string {
  if (restores === "values") return `restores: values (not the original, since ${inTermsOfFlags(reason ?? "")})`;
  return restores === "identical" ? "restores: identical" : "restores: same content (in a new wrapper)";
}

function describeWait(seconds: number): string {
  if (seconds < 90) return counted(Math.ceil(seconds), "second");
  return seconds < 5400 ? counted(Math.round(seconds / 60), "minute") : counted(Math.round(seconds / 3600), "hour");
}

function estimateNotice(seconds: number, verify: boolean): string {
  const job = `about ${describeWait(verify ? 2 * seconds : seconds)} to pack${verify ? " and check" : ""}`;
  return `rawarray: the codec max is slow: this will take ${job}, and about ${describeWait(seconds)} each time that all of it is read`;
}

/** Of several files, some are packed side by side, so only their total has a speed. */
function describeFile(result: PackResult, isAlone: boolean, rounding: string): string {
  const speed = isAlone ? `, ${describeSpeed(result)}` : "";
  const others = result.otherMembers ? ` and ${counted(result.otherMembers.length, "more array")}` : "";
  const array = `${result.dtype} ${formatShape(result.shape)}${rounding}${others}`;
  return `${result.input} -> ${result.output}: ${array}, ${describeSizes(result)}${speed}, ${result.verified ? "" : "not "}verified; ${describeRestoring(result)}`;
}

function totalOf(outcomes: PackOutcome[], seconds: number): Sizes & { packed: number; failed: number } {
  const results = outcomes.filter((outcome): outcome is PackResult => !("error" in outcome));
  const sum = (bytesOf: (result: PackResult) => number): number =>
    results.reduce((total, each) => total + bytesOf(each), 0);
  const [arrayBytes, outputBytes] = [sum((result) => result.arrayBytes), sum((result) => result.outputBytes)];
  return {
    packed: results.length,
    failed: outcomes.length - results.length,
    arrayBytes,
    inputBytes: sum((result) => result.inputBytes ?? result.arrayBytes),
    outputBytes,
    ratio: arrayBytes / Math.max(1, outputBytes),
    seconds,
  };
}

export default defineCommand({
  arguments: ["IN..."],
  description: `Archives each input as a compressed RA file, from which "rawarray unpack" gives the original back. The archive appears only once it has been read back and compared. A folder of frames becomes one stack. The inputs are left as they are.
Each result says what it restores: "identical" is every byte; "same content" is every byte inside a gzip, bzip2 or xz wrapper; "values" is the arrays and their descriptive tags, which "rawarray convert" writes out.
With several inputs, a bad one is reported and the rest go on.
With -r, the images in a tree become RA files, the rest is copied, and a manifest lists it all. If it is stopped, the same command goes on.`,
  examples: [
    "rawarray pack scan.tif",
    "rawarray pack frames/ -o stack.ra --codec max",
    "rawarray pack scan.ra --parity 5 --force",
    "rawarray pack -r raw -o archive --parity 5",
    "rawarray pack *.png -o archive/",
    "rawarray pack field.npy --decimals 3",
  ],
  flags: {
    output: {
      short: "o",
      value: "OUT",
      help: "The file to write, a folder for the files, or - for standard output. By default each goes beside its input, as NAME.ra.",
    },
    codec: codecFlag("fast, balanced (default) or max; or raw, varint or lz4, which other RA programs read."),
    parity: {
      value: "PERCENT",
      parse: percentage,
      help: 'Add this much parity, from which "rawarray repair" heals damage. 5 is usual, and 0 removes it.',
    },
    recursive: { short: "r", help: "Mirror a whole tree in the folder OUT, so that every file comes back identical." },
    exact: { help: "Also try to make deflate data again, and refuse what would not come back identical." },
    "values-only": { help: "Keep one array and its metadata, and not the original." },
    ...PRECISION_FLAGS,
    "no-verify": { help: "Do not read the output back." },
    ...METADATA_FLAG,
    "no-metadata": { help: "Leave out the metadata, and with it the original." },
    ...JOB_FLAGS,
  },
  writesToPipe: true,
  async run(inputs, flags, terminal) {
    const { codec, decimals, step, exact, force: overwrite } = flags;
    const options = {
      ...inputOptions(flags, terminal),
      parity: flags.parity,
      ...{ codec, decimals, step, exact, overwrite },
      reportsRestoring: !flags.json,
      valuesOnly: flags["values-only"],
      onEstimate: (seconds: number) => terminal.note(estimateNotice(seconds, !flags["no-verify"])),
      verify: !flags["no-verify"],
      metadata: await metadataOption(flags),
    };
    const [first] = inputs;
    const isInPlace = flags.output === undefined && flags.parity !== undefined && (await isFolder(first));
    if (flags.recursive || (isInPlace && (await (await import("../../ops/tree/archive.js")).isTreeArchive(first)))) {
      if (inputs.length > 1 || (flags.output === undefined && !isInPlace))
        throw wrongCall("give one tree and the folder for its archive, as in: rawarray pack -r raw -o archive");
      const tree = await pack(first, flags.output ?? first, {
        ...options,
        onEstimate: undefined,
        recursive: true,
        listsFailures: true,
      });
      if (flags.json) terminal.printJson(tree);
      else terminal.print(...describeTree(tree));
      return tree.failed.length > 0 ? 1 : 0;
    }
    const jobs = await jobsFor(inputs, flags.output);
    const started = performance.now();
    const outcomes: PackOutcome[] = [];
    for await (const outcome of packMany(jobs, options)) {
      outcomes.push(outcome);
      if ("error" in outcome) {
        if (outcome.error.code !== "ABORTED") terminal.fail(outcome.error);
      } else if (!flags.json) {
        terminal.print(describeFile(outcome, jobs.length === 1, describeRounding(flags)));
      }
    }
    throwIfAborted(options.signal);
    const total = totalOf(outcomes, (performance.now() - started) / 1000);
    if (flags.json) {
      const files = outcomes.map((each) => ("error" in each ? { ...each, error: failureOf(each.error) } : each));
      terminal.printJson({ files, total });
    } else if (outcomes.length > 1) {
      const sizes = total.packed > 0 ? `: ${describeSizes(total)}, ${describeSpeed(total)}` : "";
      const partial = outcomes.filter((each) => "restores" in each && each.restores === "values").length;
      const notice = partial > 0 ? `; of ${partial}, only the values come back` : "";
      terminal.print(
        `packed ${counted(total.packed, "file")}${sizes}${notice}${total.failed > 0 ? `; ${total.failed} failed` : ""}`,
      );
    }
    if (total.failed === 0) return 0;
    return outcomes.length === 1 && "error" in outcomes[0] ? exitCodeFor(outcomes[0].error) : 1;
  },
});
