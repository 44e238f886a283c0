import fs from "node:fs/promises";
import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { type NoiseRecord, noiseRecordOf } from "../array/noise/record.js";
import { whyLossy } from "../array/losing.js";
import { abridge } from "../array/text.js";
import { checkOptions, emitWarning, warnOfSlips } from "../array/options.js";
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
import type { ArrayReader, ArrayStream, ReaderOptions } from "../stream/reader.js";
import { HAS_LOST_REGIONS } from "../formats/shared/verdict.js";
import { exists } from "../io/fs/durable/atomic.js";
import { type Input, type InputOptions, localPathOf, type Opening, withInput } from "./input/open-input.js";
import { checkWritable, isFolder, replacesInput, sizeOnDisk } from "../io/fs/paths.js";
import { selectFrom } from "../stream/transforms/select.js";
import { transposeStream } from "../stream/transforms/transpose.js";
import { withHeader } from "../stream/transforms/values.js";
import { warnOfLoss, withWarnings } from "../stream/warnings.js";
import { carriedExtras, whyNoExtras } from "./output/extras.js";
import {
  checkOutputOptions,
  checkReplaceable,
  type OutputOptions,
  writeOutput,
  type WriteSteps,
} from "./output/write-output.js";
import { onFile } from "../io/fs/file-source.js";
import { checkUnlocked } from "../io/fs/lock.js";

export interface ConvertOptions extends InputOptions, OutputOptions {
  /** The part to take, by NumPy's rules. */
  slice?: Selection;
  /** Reverses the order of the axes, after any slice. */
  transpose?: boolean;
}

export interface ConvertResult {
  input: string;
  inputFormat: string;
  output: string;
  outputFormat: OutputFormat;
  /** Of the values that the output reads back as. */
  dtype: DType;
  shape: Shape;
  /** Present where the output's values are rounded to their noise. */
  roundedToNoise?: NoiseRecord;
  /** The size of those values in memory, with a ragged array's indices. */
  arrayBytes: number;
  outputBytes: number;
  /** Whether the output was read back and compared. */
  verified: boolean;
  seconds: number;
}

/** An RA file may be replaced by one that holds all that it did, and is then always read back first. */
function checkInPlace(reader: ArrayReader, output: string, format: OutputFormat, options: ConvertOptions): void {
  const losesMembers = reader.members !== undefined && whyNoExtras(options) !== undefined;
  const keepsAll = reader.storage !== undefined && hasCodecs(format) && !whyLossy(options) && !losesMembers;
  if (keepsAll && options.overwrite) return checkReplaceable(reader);
  const wayOut = keepsAll
    ? "choose another name for the output, or rewrite it in place with --force (overwrite: true)"
    : "only an RA file can be rewritten in place, and only without loss, so choose another name for the output";
  throw new RawArrayError(keepsAll ? "EXISTS" : "INVALID_ARGUMENT", `is the input itself; ${wayOut}`, { file: output });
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

const isUnchanged = (options: OutputOptions): boolean => options.metadata === undefined && !whyLossy(options);

function leftBehind(files: readonly string[], output: string): string {
  return `its other files (${abridge(files.toSorted())}) are not in ${output}`;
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
  steps: WriteSteps,
): Promise<ArrayHeader> {
  const { copyFolder } = OUTPUTS[outputFormatOf(output, options.format)];
  const folder = await formatOf(reader)?.localFolder?.();
  if (folder && copyFolder && stream === reader && isUnchanged(options)) {
    await copyFolder(path, output, { ...options, formats: FORMATS });
    return reader.header;
  }
  const foreign = (await folder?.otherFiles(path)) ?? [];
  const stored = await writeOutput(stream, output, options, steps);
  if (foreign.length > 0) warnOfLoss(options, `${path}: ${leftBehind(foreign, output)}; a .darr.tar.xz keeps them`);
  return stored;
}

/** Keeps a packed file's parity in place. Where only the parity is to change, it writes the output and gives true. */
async function settleParity(
  reader: ArrayReader,
  stream: ArrayStream,
  { path, output, inPlace }: Target,
  options: ConvertOptions,
  steps: WriteSteps,
): Promise<boolean> {
  const { codec = "raw", hasParity } = reader.storage ?? {};
  const { parity } = options;
  if (path === undefined || !isPackedCodec(codec) || (parity === undefined && !(inPlace && hasParity))) return false;
  const { copyWithParity, keptParity } = await import("./parity/rewrite.js");
  if (parity === undefined) options.parity = await keptParity(path, options);
  const isSame = stream === reader && isUnchanged(options) && options.codec === codec && !reader.wrapped;
  if (!parity || !isSame || whyNoExtras(options)) return false;
  return copyWithParity(reader, path, output, parity, options, steps);
}

/** @internal Where an input is written to. */
export interface Target {
  /** The input's, where it is on this machine. */
  path?: string;
  output: string;
  format: OutputFormat;
  inPlace: boolean;
  /** In place: fails if a writer has added to the file since. */
  checkUnchanged?: () => Promise<void>;
  started: number;
}

/** @internal Fails now if the output could not appear, since even opening some inputs means reading them through. */
export async function targetFor(input: Input, output: string, options: ConvertOptions): Promise<Target> {
  const started = performance.now();
  const format = checkOutputOptions(output, options);
  const path = localPathOf(input);
  const inPlace = await replacesInput(path, output);
  // With its arguments swapped, a call must not be told to overwrite what it meant to read.
  const isMissing = path !== undefined && !(await exists(path));
  if (!inPlace && !isMissing) await checkWritable(output, options.overwrite || OUTPUTS[format].isNewFolder);
  return {
    path,
    output,
    format,
    inPlace,
    started,
    checkUnchanged: inPlace ? await watchForWriters(output) : undefined,
  };
}

/** @internal An archive that holds no array can still be written again whole. */
export function openingFor(options: ConvertOptions): Opening {
  return {
    ...options,
    mayBeOpenEnded: isPackedCodec(options.codec ?? "raw") && !options.transpose,
    isOnePass: options.slice === undefined,
    knowsSections: true,
    takesGuesses: whyNoExtras(options) === undefined,
  };
}

/** @internal Writes `stream`, which is the reader's array or is made from it. An archive's extras go along. */
export async function writeFrom(
  reader: ArrayReader,
  stream: ArrayStream,
  target: Target,
  given: ConvertOptions,
  more: WriteSteps = {},
): Promise<ConvertResult> {
  const { path, output, format, inPlace, checkUnchanged } = target;
  const options = { ...withWarnings(given), verify: inPlace || given.verify === true };
  if (inPlace) checkInPlace(reader, output, format, options);
  const steps: WriteSteps = {
    ...more,
    extras: more.extras ?? carriedExtras(reader, output, options),
    isOpenEnded: reader.isOpenEnded,
    inputPath: inPlace ? undefined : path,
    inPlace,
    beforeReplace: checkUnchanged && (() => reader.close().then(checkUnchanged)),
  };
  const stored = (await settleParity(reader, stream, target, options, steps))
    ? reader.header
    : await (path !== undefined && (await isFolder(path))
        ? writeFromFolder(path, reader, stream, output, options, steps)
        : writeOutput(stream, output, options, steps));
  if (reader.header.metadata?.lostInRepair) options.onWarning?.(`${reader.name}: ${HAS_LOST_REGIONS}`);
  if (reader.otherFiles?.length)
    warnOfLoss(options, `${reader.name}: ${leftBehind(reader.otherFiles, output)}; "tar -xf" unpacks them`);
  // It holds for every such file, so it goes only to those who listen.
  if (OUTPUTS[format].isHeaderless) given.onWarning?.(`${output}: ${bareNotice(stored)}`);
  const values = { dtype: stored.quantization?.dtype ?? stored.dtype, shape: stored.shape };
  const roundedToNoise = noiseRecordOf(stored);
  return {
    input: reader.name,
    inputFormat: reader.format,
    output,
    outputFormat: format,
    ...values,
    ...(roundedToNoise && { roundedToNoise }),
    arrayBytes: byteLengthOf(values) + (stream.indices ? byteLengthOf(stream.indices.header) : 0),
    outputBytes: await sizeOnDisk(output),
    verified: options.verify,
    seconds: (performance.now() - target.started) / 1000,
  };
}

/** @internal For an RA file that has a picture's values and not its file. It goes only to those who listen. */
export function warnOfPicture(reader: ArrayReader, { onWarning }: ReaderOptions): void {
  const { selectTags, selectMetadata } = formatOf(reader) ?? {};
  if ((selectTags ?? selectMetadata) && onWarning !== emitWarning) onWarning?.(`of a picture, ${PICTURE_NOTICE}`);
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
export async function convert(input: Input, output: string, options: ConvertOptions = {}): Promise<ConvertResult> {
  warnOfSlips("convert", options);
  checkOptions(options, 'convert(input, output, { codec: "max" })');
  const target = await targetFor(input, output, options);
  return withInput(input, openingFor(options), async (reader) => {
    const result = await writeFrom(reader, chosenPart(reader, output, options), target, options);
    if (hasCodecs(target.format) && !whyLossy({ ...options, slice: undefined })) warnOfPicture(reader, options);
    return result;
  });
}
