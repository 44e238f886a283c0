import fs from "node:fs/promises";
import { resolve } from "node:path";
import { throwIfAborted } from "../../array/errors.js";
import { sumOf } from "../../array/lists.js";
import { describeNoiseRecord } from "../../array/noise/record.js";
import type { Precision } from "../../array/values/precision.js";
import { PICTURE_NOTICE } from "../../formats/foreign.js";
import { formatShape } from "../../array/shape.js";
import { formatNamedBy } from "../../formats/all.js";
import { exists } from "../../io/fs/durable/atomic.js";
import { onFile } from "../../io/fs/file-source.js";
import { packMany, type PackOutcome } from "../../archive/pack/pack-many.js";
import { nameAfter, type PackJob, planPacking } from "../../ops/output/output-names.js";
import type { PackResult } from "../../archive/pack/pack-file.js";
import { checkPackOptions, isAboutParity, packWholeTree } from "../../archive/pack/pack.js";
import { isFolder } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import { defineCommand, wrongCall } from "../command.js";
import { codecFlag, inputOptions, JOB_FLAGS, PRECISION_FLAGS, precisionOptions } from "../common-flags.js";
import { failureOf } from "../each-file.js";
import { percentage } from "../flag-values.js";
import { exitCodeFor } from "../terminal.js";
import { describePlan, describeTree, describeWait, EXCLUDE_FLAG, sayHowToResume } from "../tree-reports.js";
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

/** What counts is the room on disk. A compressed input's values are worth a mention, and a mere header is not. */
function describeSizes({ arrayBytes, inputBytes = arrayBytes, outputBytes }: Sizes): string {
  const values = inputBytes < 0.95 * arrayBytes ? ` (${formatBytes(arrayBytes)} of values)` : "";
  return `${formatBytes(inputBytes)}${values} -> ${formatBytes(outputBytes)}, ratio ${(inputBytes / outputBytes).toFixed(2)}`;
}

const describeSpeed = ({ arrayBytes, seconds }: Sizes): string => `${formatBytes(arrayBytes / seconds)}/s`;

function describeRounding({ decimals, step }: Precision, { roundedToNoise }: PackResult): string {
  if (roundedToNoise) return ` ${describeNoiseRecord(roundedToNoise)} (lossy)`;
  if (decimals !== undefined) return ` rounded to ${counted(decimals, "decimal")}`;
  return step === undefined ? "" : ` rounded to steps of ${step}`;
}

function describeRestoring({ restores, reason }: PackResult): string {
  if (restores === "values") return `restores: values (not the original, since ${inTermsOfFlags(reason ?? "")})`;
  if (restores === "part") return "restores: part (some of the folder could not be packed)";
  return restores === "identical" ? "restores: identical" : "restores: same content (in a new wrapper)";
}

function estimateNotice(seconds: number, verify: boolean): string {
  const job = `about ${describeWait(verify ? 2 * seconds : seconds)} to pack${verify ? " and check" : ""}`;
  return `rawarray: the codec max is slow: this will take ${job}, and about ${describeWait(seconds)} each time that all of it is read`;
}

/** Of several files, some are packed side by side, so only their total has a speed. */
function describeFile(result: PackResult, isAlone: boolean, precision: Precision): string {
  const speed = isAlone ? `, ${describeSpeed(result)}` : "";
  const others = result.otherMembers ? ` and ${counted(result.otherMembers.length, "more array")}` : "";
  const array = `${result.dtype} ${formatShape(result.shape)}${describeRounding(precision, result)}${others}, `;
  const check = `${result.verified ? "" : "not "}verified; ${describeRestoring(result)}${result.removed ? "; the original is removed" : ""}`;
  return `${result.input} -> ${result.output}: ${result.inputFormat === "bytes" ? "" : array}${describeSizes(result)}${speed}, ${check}`;
}

function totalOf(outcomes: PackOutcome[], seconds: number): Sizes & { packed: number; failed: number } {
  const results = outcomes.filter((outcome): outcome is PackResult => !("error" in outcome));
  const arrayBytes = sumOf(results, (result) => result.arrayBytes);
  const outputBytes = sumOf(results, (result) => result.outputBytes);
  return {
    packed: results.length,
    failed: outcomes.length - results.length,
    arrayBytes,
    inputBytes: sumOf(results, (result) => result.inputBytes ?? result.arrayBytes),
    outputBytes,
    ratio: arrayBytes / Math.max(1, outputBytes),
    seconds,
  };
}

export default defineCommand({
  arguments: ["IN..."],
  description: `Compresses each input into an RA file, from which "rawarray unpack" gives the original back. The input may be any file. A folder of frames becomes one stack. The archive appears only once it has been read back and compared.
With -r, a whole tree goes into the folder OUT: files with pixels become RA files, the rest is copied, and a manifest lists it all. Run the same command again to resume, or to add new files.
Each result says what it restores: "identical" is every byte; "same content" is every byte inside a bzip2 or xz wrapper; "values" is the arrays and their metadata, which "rawarray convert" writes out; "part" means that something could not be packed.
With several inputs, a bad one is reported and the rest go on.`,
  examples: [
    "rawarray pack scan.czi",
    "rawarray pack -r raw -o archive --dry-run",
    "rawarray pack -r raw -o archive --parity 5 --rm",
    "rawarray pack frames/ -o stack.ra --codec max",
    "rawarray pack scan.ra --parity 5 --force",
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
    recursive: { short: "r", help: "Archive a whole tree in the folder OUT. Every file comes back identical." },
    all: { help: "Of a tree: also compress the files that have no pixels, such as text." },
    copy: { value: "GLOB", repeats: true, help: "Of a tree: keep what matches as plain copies. Repeatable." },
    exclude: EXCLUDE_FLAG,
    "dry-run": { help: "Of a tree: print the plan, estimate the saving and the time, and write nothing." },
    rm: { help: "Remove each original once it is safely stored and has come back identical." },
    exact: { help: "Refuse an input that would not come back identical." },
    "values-only": { help: "Keep one array and its metadata, and not the original." },
    ...PRECISION_FLAGS,
    "no-verify": { help: "Do not read the output back." },
    ...METADATA_FLAG,
    "no-metadata": { help: "Leave out the metadata, and with it the original." },
    ...JOB_FLAGS,
  },
  writesToPipe: true,
  async run(inputs, flags, terminal) {
    const { codec, exact, parity, recursive, all, copy, exclude, force: overwrite, rm: remove } = flags;
    const options = {
      ...inputOptions(flags, terminal),
      ...precisionOptions(flags),
      codec,
      exact,
      parity,
      recursive,
      all,
      copy,
      exclude,
      overwrite,
      remove,
      dryRun: flags["dry-run"],
      valuesOnly: flags["values-only"],
      verify: !flags["no-verify"],
      metadata: await metadataOption(flags),
      // The line for each file says it better.
      onWarning: (message: string) =>
        void ((!flags.json && message.endsWith(PICTURE_NOTICE)) || terminal.warn(message)),
    };
    checkPackOptions(options);
    const [first] = inputs;
    const isInPlace = flags.output === undefined && (await isAboutParity(first, first, options));
    if (recursive || isInPlace || (flags.output !== undefined && (await isAboutParity(first, flags.output, options)))) {
      if (inputs.length > 1 || (flags.output === undefined && !isInPlace))
        throw wrongCall("give one tree and the folder for its archive, as in: rawarray pack -r raw -o archive");
      const tree = await packWholeTree(first, flags.output ?? first, options).catch(sayHowToResume(terminal));
      if (flags.json) terminal.printJson(tree);
      else for (const line of "dryRun" in tree ? describePlan(tree) : describeTree(tree)) terminal.print(line);
      return "failed" in tree && tree.failed.length > 0 ? 1 : 0;
    }
    const jobs = await jobsFor(inputs, flags.output);
    const started = performance.now();
    const outcomes: PackOutcome[] = [];
    const onEstimate = (seconds: number): void => terminal.note(estimateNotice(seconds, options.verify));
    await packMany(jobs, { ...options, onEstimate }, (outcome) => {
      outcomes.push(outcome);
      if ("error" in outcome) {
        if (outcome.error.code !== "ABORTED") terminal.fail(outcome.error);
      } else if (!flags.json) {
        terminal.print(describeFile(outcome, jobs.length === 1, flags));
      }
    });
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
    if (total.failed === 0) return outcomes.some((each) => "restores" in each && each.restores === "part") ? 1 : 0;
    return outcomes.length === 1 && "error" in outcomes[0] ? exitCodeFor(outcomes[0].error) : 1;
  },
});
