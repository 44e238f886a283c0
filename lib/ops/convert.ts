import fs from "node:fs/promises";
import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import type { ArrayHeader } from "../array/ndarray.js";
import type { Selection } from "../array/selecting/selection.js";
import { byteLengthOf, formatShape, type Shape } from "../array/shape.js";
import { isPackedCodec } from "../codecs/names.js";
import { PICTURE_NOTICE } from "../formats/foreign.js";
import {
  metadataOfPart,
  formatOf,
  FORMATS,
  hasCodecs,
  type OutputFormat,
  outputFormatOf,
  OUTPUTS,
} from "../formats/all.js";
import type { ArrayReader, ArrayStream } from "../stream/reader.js";
import { HAS_LOST_REGIONS } from "../formats/shared/verdict.js";
import { exists } from "../io/fs/durable/atomic.js";
import { type Input, type InputOptions, localPathOf, withInput } from "./input/open-input.js";
import { checkWritable, isFolder, replacesInput, sizeOnDisk } from "../io/fs/paths.js";
import { selectFrom } from "../stream/transforms/select.js";
import { transposeStream } from "../stream/transforms/transpose.js";
import { withHeader } from "../stream/transforms/values.js";
import { warnOfLoss, withWarnings } from "../stream/warnings.js";
import { carriedExtras, whyNoExtras } from "./output/extras.js";
import { FILES_SECTION, originalSection } from "../originals/listing.js";
import { nameAfter } from "./output/output-names.js";
import { checkOutputOptions, checkReplaceable, type OutputOptions, writeOutput } from "./output/write-output.js";
import { onFile } from "../io/fs/file-source.js";
import { checkUnlocked } from "../io/fs/lock.js";

export interface ConvertOptions extends InputOptions, OutputOptions {
  /** The part to take, by NumPy's rules. */
  slice?: Selection;
  /** Reverses the order of the axes, after any slice. */
  transpose?: boolean;
  /** @internal `codec` is only a default, so an archive whose parity changes keeps its own. */
  isCodecUnasked?: boolean;
  /** @internal The caller tells the user whether the original comes back. */
  reportsRestoring?: boolean;
}

export interface ConvertResult {
  input: string;
  inputFormat: string;
  output: string;
  outputFormat: OutputFormat;
  /** Of the values that the output reads back as. */
  dtype: DType;
  shape: Shape;
  /** The size of those values in memory, with a ragged array's indices. */
  arrayBytes: number;
  outputBytes: number;
  /** Whether the output was read back and compared. */
  verified: boolean;
  seconds: number;
}

const NAMES_SHOWN = 5;

/** The options with which the output may hold less than the input. */
const LOSING_OPTIONS = ["slice", "dtype", "decimals", "step", "integers", "flat"] as const;

function losesSomething(options: ConvertOptions): boolean {
  return options.metadata === false || LOSING_OPTIONS.some((name) => (options[name] ?? false) !== false);
}

/** An RA file may be replaced by one that holds all that it did, and is then always read back first. */
function checkInPlace(reader: ArrayReader, output: string, format: OutputFormat, options: ConvertOptions): void {
  const losesMembers = reader.members !== undefined && whyNoExtras(options) !== undefined;
  const keepsAll = reader.storage !== undefined && hasCodecs(format) && !losesSomething(options) && !losesMembers;
  if (keepsAll && options.overwrite) return checkReplaceable(reader);
  const wayOut = keepsAll
    ? "choose another name for the output, or rewrite it in place with --force (overwrite: true)"
    : "only an RA file can be rewritten in place, and only without loss, so choose another name for the output";
  throw new RawArrayError(keepsAll ? "EXISTS" : "INVALID_ARGUMENT", `is the input itself; ${wayOut}`, { file: output });
}

/** An archive may be the only copy of its original, so one that is replaced by less stays under another name. */
async function keepAside(archive: string, { onWarning }: ConvertOptions): Promise<void> {
  const kept = nameAfter(archive, ".with-original.ra");
  await fs.link(await fs.realpath(archive), kept).catch((cause: unknown) => {
    const message = `would lose its original, and cannot be kept as ${kept}; choose another name for the output`;
    throw new RawArrayError("LOSSY", message, { file: archive, cause });
  });
  onWarning?.(`${archive}: the archive that holds the original is kept as ${kept}; delete that if you do not need it`);
}

/** What a writer adds while a file is rewritten would be lost with it. Gives the check to make just before. */
async function watchForWriters(file: string): Promise<() => Promise<void>> {
  const stampNow = (): Promise<string> =>
    onFile(file, async () => {
      checkUnlocked(file);
      const { size, mtimeMs } = await fs.stat(file);
      return `${size} ${mtimeMs}`;
    });
  const stamp = await stampNow();
  return async () => {
    if ((await stampNow()) === stamp) return;
    throw new RawArrayError("CHANGED", "was changed while it was rewritten, so it is left as it is; try again", {
      file,
    });
  };
}

/** What to write in place of an input's array. */
export type Change = (reader: ArrayReader) => Changed | Promise<Changed>;
type Changed = { stream: ArrayStream; options?: OutputOptions };

const isUnchanged = (options: OutputOptions): boolean => options.metadata === undefined && !losesSomething(options);

function leftBehind(files: readonly string[], output: string): string {
  const names = `${files.toSorted().slice(0, NAMES_SHOWN).join(", ")}${files.length > NAMES_SHOWN ? " and more" : ""}`;
  return `its other files (${names}) are not in ${output}`;
}

function bareNotice({ dtype, shape, fields }: ArrayHeader): string {
  const layout = `${fields ? "the record's fields, " : ""}the dtype (${dtype}) and the shape ${formatShape(shape)}`;
  return `holds bare little-endian values; not kept: ${layout}`;
}

/** A folder may hold its owner's files, which only an archive of the folder itself can keep. */
async function writeFromFolder(
  path: string,
  reader: ArrayReader,
  stream: ArrayStream,
  output: string,
  options: OutputOptions,
): Promise<ArrayHeader> {
  const { copyFolder } = OUTPUTS[outputFormatOf(output, options.format)];
  const folder = await formatOf(reader)?.localFolder?.();
  if (folder && copyFolder && stream === reader && isUnchanged(options)) {
    await copyFolder(path, output, { ...options, formats: FORMATS });
    return reader.header;
  }
  const foreign = (await folder?.otherFiles(path)) ?? [];
  const stored = await writeOutput(stream, output, options);
  if (foreign.length > 0) warnOfLoss(options, `${path}: ${leftBehind(foreign, output)}; a .darr.tar.xz keeps them`);
  return stored;
}

/** Keeps a packed file's parity in place. Where only the parity is to change, it writes the output and gives true. */
async function settleParity(
  reader: ArrayReader,
  stream: ArrayStream,
  path: string,
  output: string,
  inPlace: boolean,
  options: ConvertOptions & { valuesOnly?: boolean },
): Promise<boolean> {
  const { codec = "raw", hasParity } = reader.storage ?? {};
  const { parity } = options;
  if (!isPackedCodec(codec) || (parity === undefined && !(inPlace && hasParity))) return false;
  const { copyWithParity, keptParity } = await import("./parity/rewrite.js");
  if (parity === undefined) options.parity = await keptParity(path, options);
  else if (options.isCodecUnasked) options.codec = codec;
  const isSame = stream === reader && isUnchanged(options) && options.codec === codec && !reader.wrapped;
  if (!parity || !isSame || options.valuesOnly || options.member !== undefined) return false;
  return copyWithParity(reader, path, output, parity, options);
}

/** @internal `convert`, with a change of the caller's choosing. */
export async function rewrite(
  input: Input,
  output: string,
  given: ConvertOptions,
  change: Change,
): Promise<ConvertResult> {
  checkOptions(given, 'convert(input, output, { codec: "max" })');
  const options = withWarnings(given);
  const started = performance.now();
  const outputFormat = checkOutputOptions(output, options);
  const path = localPathOf(input);
  const inPlace = await replacesInput(path, output);
  // With its arguments swapped, a call must not be told to overwrite what it meant to read.
  const isMissing = path !== undefined && !(await exists(path));
  if (!inPlace && !isMissing) await checkWritable(output, options.overwrite || OUTPUTS[outputFormat].isNewFolder);
  const mayBeOpenEnded = isPackedCodec(options.codec ?? "raw") && !options.transpose;
  const opening = { mayBeOpenEnded, ...options, knowsSections: true, isOnePass: options.slice === undefined };
  const checkUnchanged = inPlace ? await watchForWriters(output) : undefined;
  return withInput(input, opening, async (reader) => {
    const { stream, options: chosen } = await change(reader);
    if (inPlace) checkInPlace(reader, output, outputFormat, { ...options, ...chosen });
    const dropsOriginal = originalSection(reader, FILES_SECTION) && whyNoExtras({ ...options, ...chosen });
    const beforeReplace =
      checkUnchanged &&
      (async (): Promise<void> => {
        await reader.close().then(checkUnchanged);
        if (dropsOriginal) await keepAside(output, options);
      });
    const writing = { ...options, ...chosen, beforeReplace, verify: inPlace || options.verify === true };
    if (reader.isOpenEnded) writing.isOpenEnded = true;
    writing.extras ??= carriedExtras(reader, output, writing);
    const isCopied = path !== undefined && (await settleParity(reader, stream, path, output, inPlace, writing));
    const stored = isCopied
      ? reader.header
      : await (path !== undefined && (await isFolder(path))
          ? writeFromFolder(path, reader, stream, output, writing)
          : writeOutput(stream, output, writing));
    if (reader.header.metadata?.lostInRepair) options.onWarning?.(`${reader.name}: ${HAS_LOST_REGIONS}`);
    if (reader.otherFiles?.length)
      warnOfLoss(options, `${reader.name}: ${leftBehind(reader.otherFiles, output)}; "tar -xf" unpacks them`);
    const values = { dtype: stored.quantization?.dtype ?? stored.dtype, shape: stored.shape };
    // These hold for every file of their formats, so they go only to those who listen.
    const { selectTags, selectMetadata } = formatOf(reader) ?? {};
    if ((selectTags ?? selectMetadata) && hasCodecs(outputFormat) && given.onWarning && !given.reportsRestoring)
      warnOfLoss(given, `of a picture, ${PICTURE_NOTICE}`);
    if (OUTPUTS[outputFormat].isHeaderless) given.onWarning?.(`${output}: ${bareNotice(stored)}`);
    return {
      ...{ input: reader.name, inputFormat: reader.format, output, outputFormat, ...values },
      arrayBytes: byteLengthOf(values) + (stream.indices ? byteLengthOf(stream.indices.header) : 0),
      outputBytes: await sizeOnDisk(output),
      verified: writing.verify,
      seconds: (performance.now() - started) / 1000,
    };
  });
}

/** @internal The part of an array that the options ask for. */
export function chosenPart(reader: ArrayReader, output: string, options: ConvertOptions): ArrayStream {
  const part = options.slice === undefined ? reader : selectFrom(reader, options.slice, { ...options, metadataOfPart });
  if (!options.transpose) return part;
  return withHeader(transposeStream(part, { ...options, near: output }), { metadata: metadataOfPart(part.header) });
}

/**
 * Writes an array of any format in the format that `output`'s extension names, a block at a time.
 * @example await convert("stack.ra", "first-plane.tif", { slice: 0 });
 */
export function convert(input: Input, output: string, options: ConvertOptions = {}): Promise<ConvertResult> {
  warnOfSlips("convert", options);
  return rewrite(input, output, options, (reader) => ({ stream: chosenPart(reader, output, options) }));
}
