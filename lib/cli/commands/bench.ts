import { basename } from "node:path";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { isQuantizable, type Precision } from "../../array/values/precision.js";
import { byteLengthOf } from "../../array/shape.js";
import type { ArrayReader } from "../../stream/reader.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { compareOnSample, SAMPLE_BYTES, sumComparisons } from "../../ops/compare/compare-files.js";
import { COMPARED_CODECS, type ComparedCodec, type CompareOptions } from "../../ops/compare/compare.js";
import { localPathOf, withInput } from "../../ops/input/open-input.js";
import { checkWritable, replacesInput } from "../../io/fs/paths.js";
import { plotCodecs } from "../../report/plot.js";
import { dequantizeReader } from "../../stream/transforms/values.js";
import { describeAmount, fileLines, type FileReport, type Report, totalLines } from "./bench-table.js";
import { defineCommand, wrongCall } from "../command.js";
import type { ExitCode } from "../terminal.js";
import {
  FORCE_FLAG,
  INPUT_FLAGS,
  inputOptions,
  JSON_FLAG,
  PRECISION_FLAGS,
  precisionOptions,
} from "../common-flags.js";
import { amount, oneOf } from "../flag-values.js";
import type { Hooks } from "../terminal.js";
import { counted } from "../text.js";

function codecList(text: string, flag: string): ComparedCodec[] {
  return text.split(",").map((name) => oneOf(COMPARED_CODECS)(name.trim(), flag));
}

/** Floats that were stored rounded are compared at that precision, unless another is asked for. */
function precisionFor({ name, header }: ArrayReader, options: Precision & Hooks): Precision {
  const { decimals, step, onWarning } = options;
  const own = header.quantization;
  if (decimals === undefined && step === undefined) {
    return own?.decimals === undefined ? { step: own?.step } : { decimals: own.decimals };
  }
  if (own || isQuantizable(header.dtype)) return { decimals, step };
  onWarning(`${name}: ${header.dtype} values are not rounded; --decimals and --step are for floats`);
  return {};
}

async function benchFile(stored: ArrayReader, sample: number, options: CompareOptions & Hooks): Promise<FileReport> {
  const { noise } = options;
  const { decimals, step } = noise === undefined ? precisionFor(stored, options) : options;
  const reader = dequantizeReader(stored);
  const { dtype, shape } = reader.header;
  const comparison = await compareOnSample(reader, sample, { ...options, decimals, step });
  for (const note of comparison.notes ?? []) options.onWarning(`${reader.name}: ${note}`);
  const arrayBytes = byteLengthOf(reader.header);
  const sampled = comparison.rawBytes < arrayBytes;
  return { file: reader.name, dtype, shape, decimals, step, noise, arrayBytes, sampled, ...comparison };
}

function totalOf(files: FileReport[]): Report {
  const arrayBytes = files.reduce((sum, file) => sum + file.arrayBytes, 0);
  return { arrayBytes, sampled: files.some((file) => file.sampled), ...sumComparisons(files) };
}

async function checkPlotPath(path: string, inputs: string[], force = false): Promise<void> {
  if (!/\.svg$/i.test(path)) throw wrongCall(`--plot needs a name that ends in .svg, not "${path}"`);
  await checkWritable(path, force);
  for (const input of inputs) {
    if (await replacesInput(localPathOf(input), path)) throw wrongCall(`--plot would replace the input ${input}`);
  }
}

function plotOf(files: FileReport[], total: Report): Uint8Array {
  if (total.results.length === 0)
    throw new RawArrayError("UNSUPPORTED", "no codec ran on every file, so there is no plot");
  const title = files.length === 1 ? basename(files[0].file) : counted(files.length, "file");
  const rounding = total.maxError === undefined ? "" : ", rounded with loss";
  const subtitle = `Measured on ${describeAmount(total)}${rounding}, in memory, on one thread.`;
  return new TextEncoder().encode(plotCodecs(total.results, title, subtitle));
}

export default defineCommand({
  arguments: ["FILE..."],
  description: `Encodes each file's values with every codec, and with gzip beside them. Each result is decoded and compared. The table shows its size, ratio, bits per value, and encoding and decoding speeds, measured in memory on one thread. Several files also get a total. No file is changed.
The ratio is the size of the bare values divided by the size of the whole RA file, without metadata. In JSON, speeds are in bytes per second. A large array is measured on a sample of parts from all over it.`,
  examples: [
    "rawarray bench scan.tif",
    "rawarray bench *.npy --plot codecs.svg",
    "rawarray bench field.npy --decimals 3 --codecs varint,balanced",
    "rawarray bench frames.tif --noise 1 --codecs balanced",
  ],
  flags: {
    codecs: { value: "LIST", parse: codecList, help: `Compare only some of ${COMPARED_CODECS.join(", ")}.` },
    sample: { value: "SIZE", parse: amount, help: "The most bytes of one array to measure on. The default is 16M." },
    ...PRECISION_FLAGS,
    noise: {
      ...PRECISION_FLAGS.noise,
      help: "Round to steps of Q times the noise first, which is lossy, and show the largest error.",
    },
    decimals: { ...PRECISION_FLAGS.decimals, help: "Round floats to N decimals first, and show the largest error." },
    step: { ...PRECISION_FLAGS.step, help: "Round floats to multiples of S first, and show the largest error." },
    plot: { value: "OUT.svg", help: "Plot each codec's total ratio against its speed." },
    force: { ...FORCE_FLAG.force, help: "Replace an existing plot." },
    ...JSON_FLAG,
    ...INPUT_FLAGS,
  },
  async run(inputs, flags, terminal) {
    const { codecs, sample = SAMPLE_BYTES, plot, force, json } = flags;
    const precision = precisionOptions(flags);
    if (sample === 0) throw wrongCall("--sample needs an amount above 0");
    if (plot !== undefined) await checkPlotPath(plot, inputs, force);
    const options = { ...inputOptions(flags, terminal), ...precision, codecs };
    const files: FileReport[] = [];
    let exitCode: ExitCode = 0;
    for (const input of inputs) {
      try {
        const report = await withInput(input, options, (reader) => benchFile(reader, sample, options));
        if (!json) terminal.print(...(files.length > 0 ? [""] : []), ...fileLines(report));
        files.push(report);
      } catch (error) {
        throwIfAborted(options.signal);
        exitCode = terminal.fail(error);
      }
    }
    const total = files.length > 0 ? totalOf(files) : undefined;
    if (json) terminal.printJson({ files, total });
    else if (total && files.length > 1) terminal.print("", ...totalLines(total, files.length));
    if (total && plot !== undefined) {
      const picture = plotOf(files, total);
      await writeFileAtomically(plot, (sink) => sink.append(picture), { overwrite: force, signal: options.signal });
    }
    return exitCode;
  },
});
