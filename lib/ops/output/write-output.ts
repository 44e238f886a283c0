import { bareMessageOf, invalid, RawArrayError } from "../../array/errors.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { checkRounding } from "../../array/values/precision.js";
import { emitWarning } from "../../array/options.js";
import { formatNamedBy, FORMATS, hasCodecs, type OutputFormat, outputFormatOf, OUTPUTS } from "../../formats/all.js";
import { checkedCodec, type Codec, isPackedCodec } from "../../codecs/names.js";
import type { ArrayReader, ArrayStream } from "../../stream/reader.js";
import { writeAs } from "../../formats/outputs.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { isPipe } from "../../io/fs/pipes.js";
import { checkPercent } from "../../parity/percent.js";
import type { Extras } from "./extras.js";
import { checkReadBack, recorded, type RecordedStream } from "../../stream/fingerprint.js";
import type { WriteOptions } from "../../formats/format.js";
import type { Access } from "../../io/fs/access.js";
import { isFile } from "../../io/fs/paths.js";
import type { ByteSink } from "../../io/sink.js";
import type { ByteSource } from "../../io/source.js";
import { openInput } from "../input/open-input.js";
import { openLocation } from "../input/open-location.js";
import type { ReplacingOptions } from "./last-copy.js";
import { type OutputValueOptions, outputValues } from "./output-values.js";
import { type ProgressOptions, watched } from "../../stream/progress.js";
import type { SectionOptions } from "../../stream/sections.js";
import type { RoundedStream } from "../../stream/transforms/noise.js";
import { withWarnings } from "../../stream/warnings.js";
import { mentionLeftovers } from "../../io/fs/durable/leftovers.js";
import { checkUnlocked } from "../../io/fs/lock.js";

export interface OutputOptions extends OutputValueOptions, ProgressOptions {
  /** By default, the one that the path's extension names. */
  format?: OutputFormat;
  /** How an RA file stores its values. */
  codec?: Codec;
  /** Stores booleans in an RA file as one bit each, as Julia's BitArray does. */
  bits?: boolean;
  /** Adds this percentage of parity to a packed RA file, from which `repair` heals damage. 5 is usual. */
  parity?: number;
  /** Replaces an existing output, once the new one is complete. */
  overwrite?: boolean;
  /** Reads the output back and compares it before it appears. */
  verify?: boolean;
  /** Threads for packing and unpacking. By default, one for each core. */
  threads?: number;
}

/** @internal What our own modules add to the writing of an output. */
export interface WriteSteps extends SectionOptions, Pick<ReplacingOptions, "inputPath" | "inPlace"> {
  /** What an archive is to hold beside the array. */
  extras?: Extras;
  /** Who may read the output, at most. */
  access?: Access;
  /** Opens the finished file for the read-back. */
  openWritten?: (path: string) => Promise<ByteSource>;
  /** Fails if the input has changed. */
  checkInput?: () => Promise<void>;
  /** Lets go of the file that is about to be replaced. Windows replaces none that is open. */
  beforeReplace?: () => Promise<void>;
}

/** @internal Refuses options that the format has no use for. Gives the format. */
export function checkOutputOptions(path: string, options: OutputOptions): OutputFormat {
  if (isPipe(path) && options.format === undefined) {
    throw invalid("standard output has no name to tell the format; give --format, such as npy");
  }
  const format = outputFormatOf(path, options.format);
  if (isPipe(path) && !OUTPUTS[format].write && !OUTPUTS[format].copyFolder) {
    throw invalid(`${format} is a folder, which cannot go to standard output`);
  }
  const codec = checkedCodec(options.codec ?? "raw");
  if (!hasCodecs(format) && (codec !== "raw" || options.bits)) {
    const what = options.bits ? "one bit per value" : `the codec ${codec}`;
    throw invalid(`${what} is for RA files, and this is ${format}`, path);
  }
  checkPercent(options.parity);
  if (options.parity && !isPackedCodec(codec)) {
    throw invalid("parity is for packed RA files, whose codec is fast, balanced or max", path);
  }
  checkRounding(options);
  if (options.noise !== undefined && options.integers)
    throw invalid("noise keeps the dtype, so it does not go with integers");
  if (options.noise !== undefined && options.metadata === false)
    throw invalid("noise is recorded in the metadata, so that cannot be left out");
  return format;
}

async function readBack(
  written: RecordedStream & RoundedStream,
  temporary: string,
  path: string,
  format: OutputFormat,
  options: OutputOptions,
  { extras, openWritten }: WriteSteps,
  fileOrder?: readonly string[],
): Promise<void> {
  const { limits, signal, threads } = options;
  const { dtype, shape } = written.header;
  const flat = OUTPUTS[format].isHeaderless ? { dtype, shape } : undefined;
  const opening = { limits, signal, threads, flat, fileOrder, takesGuesses: true, onWarning() {} };
  let found: ArrayReader | undefined;
  try {
    found = await (openWritten
      ? openLocation({ kind: "file", source: await openWritten(temporary) }, { ...opening, pool: sharedPool(threads) })
      : openInput(temporary, opening));
    const isProved = await extras?.check(found, path, { ...options, pool: sharedPool(threads) });
    const shown = watched(written.withinBounds?.(found, path) ?? found, "verifying", options, path);
    await checkReadBack(written, shown, { file: path, keepsHeader: hasCodecs(format), isProved });
  } catch (cause) {
    if (!(cause instanceof RawArrayError) || !cause.file?.startsWith(temporary)) throw cause;
    const message = `could not be read back, so it was not kept: ${bareMessageOf(cause)}`;
    throw new RawArrayError(cause.code, message, { file: path, cause });
  } finally {
    await found?.close();
  }
}

/** @internal An output that has yet to be given a place. */
export interface PreparedOutput {
  /** Its header is the one that is stored. */
  stream: ArrayStream;
  writing: WriteOptions;
  /** For a format that is one file. */
  write(sink: ByteSink): Promise<void>;
  /** Adds any parity to the finished output, and reads it back if that is asked for. */
  check(temporary: string, fileOrder?: readonly string[]): Promise<void>;
}

/** @internal `options` have been checked. Errors name `path`. */
export async function prepareOutput(
  source: ArrayStream,
  path: string,
  options: OutputOptions,
  steps: WriteSteps,
): Promise<PreparedOutput> {
  const format = outputFormatOf(path, options.format);
  const { codec = "raw", bits, signal, limits, onWarning, parity } = options;
  const { extras, isOpenEnded, sections = extras?.sections() } = steps;
  const kind = !hasCodecs(format) ? "other" : isPackedCodec(codec) ? "packed RA" : "classic RA";
  const values = await outputValues(source, kind, options);
  const shown = watched(values, "writing", options, path);
  const { withinBounds } = values;
  const written = options.verify ? { ...recorded(shown, extras?.willProveValues), withinBounds } : undefined;
  const stream = written ?? shown;
  const pool = sharedPool(options.threads);
  const direct = extras?.directValues(path, written !== undefined, options);
  const writing = { codec, bits, signal, limits, onWarning, pool, direct, sections, isOpenEnded, formats: FORMATS };
  async function check(temporary: string, fileOrder?: readonly string[]): Promise<void> {
    const read = written && (() => readBack(written, temporary, path, format, options, steps, fileOrder));
    try {
      await (parity ? (await import("../parity/add.js")).addParity(temporary, parity, options, path, read) : read?.());
    } finally {
      // An input that has changed is the better explanation of any failure.
      await steps.checkInput?.();
    }
  }
  return { stream, writing, check, write: async (sink) => OUTPUTS[format].write?.(stream, sink, writing) };
}

/** @internal The last steps before the finished `temporary` takes the place of whatever is at `path`. */
export async function beforeReplacing(
  path: string,
  temporary: string,
  options: OutputOptions,
  steps: WriteSteps,
): Promise<void> {
  if (options.overwrite && hasCodecs(options.format ?? formatNamedBy(path))) checkUnlocked(path);
  await steps.beforeReplace?.();
  if (!options.overwrite || isPipe(path) || !(await isFile(path))) return;
  await (await import("./last-copy.js")).protectLastCopy(path, temporary, { ...withWarnings(options), ...steps });
}

/** @internal Writes any format so that it appears whole or not at all. Gives the header that was stored. */
export async function writeOutput(
  source: ArrayStream,
  path: string,
  given: OutputOptions = {},
  steps: WriteSteps = {},
): Promise<ArrayHeader> {
  const options = withWarnings(given);
  const format = checkOutputOptions(path, options);
  const { overwrite, onWarning } = options;
  const { stream, writing, check } = await prepareOutput(source, path, options, steps);
  if (hasCodecs(format) && overwrite) checkUnlocked(path);
  await mentionLeftovers(path, onWarning);
  // A pipe replaces nothing, and with no check it needs no temporary file.
  const isStreamed = isPipe(path) && !options.verify && !options.parity;
  async function finish(temporary: string, fileOrder?: readonly string[]): Promise<void> {
    await check(temporary, fileOrder);
    await beforeReplacing(path, temporary, options, steps);
  }
  const placing = {
    overwrite,
    access: steps.access,
    check: isStreamed ? undefined : finish,
    goesBack: writing.codec === "lz4",
  };
  await writeAs(OUTPUTS[format], stream, path, { ...writing, ...placing });
  // It holds for every such file, so it goes only to those who listen.
  const notice = OUTPUTS[format].notice?.(stream.header, stream.indices !== undefined, writing);
  if (notice && onWarning !== emitWarning) onWarning?.(`${path}: ${notice}`);
  return stream.header;
}

/** @internal Refuses to replace a file by a copy that may hold less than it does. */
export function checkReplaceable({ name, doubts = [] }: ArrayReader): void {
  if (doubts.length === 0) return;
  const message = `is not rewritten in place, so write a copy under another name: ${doubts[0]}`;
  throw new RawArrayError("LOSSY", message, { file: name });
}
