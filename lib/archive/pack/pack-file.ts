// Packs one file, or one folder of frames, as one RA file.
import fs from "node:fs";
import { basename, resolve } from "node:path";
import { bareMessageOf, invalid, RawArrayError } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import { abridge } from "../../array/text.js";
import { checkedCodec } from "../../codecs/names.js";
import { WORTH_THREADS_BYTES } from "../../codecs/threads/pool.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { formatNamedBy, formatOf, hasCodecs } from "../../formats/all.js";
import { isLocked, lockBeside } from "../../io/fs/lock.js";
import { systemPath } from "../../io/fs/names.js";
import { holdersOf, identityOf, isFolder, replacesInput, sizeOnDisk } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import type { ByteSource } from "../../io/source.js";
import {
  chosenPart,
  type ConvertResult,
  openingFor,
  type Target,
  targetFor,
  warnOfPicture,
  writeFrom,
} from "../../ops/convert.js";
import { arrayFolderAt, type Input, localPathOf, locateInput, openInput } from "../../ops/input/open-input.js";
import type { PassedFile } from "../../ops/input/standard-input.js";
import { whyNoExtras } from "../../ops/output/extras.js";
import { checkMayReplace, checkNotStored, heldAt, isSpare } from "../../ops/output/last-copy.js";
import { nameAfter, placeOf } from "../../ops/output/output-names.js";
import type { WriteSteps } from "../../ops/output/write-output.js";
import { Digester } from "../../originals/digest.js";
import { filesIn, type Listing, readListing, type Restores, restoresOf } from "../../originals/listing.js";
import { bytesOfMembers, isGuessed, otherMembers } from "../../stream/members.js";
import type { ArrayReader } from "../../stream/reader.js";
import { withWarnings } from "../../stream/warnings.js";
import { isArchive } from "../catalogue/catalogue.js";
import { BLANK, type Entry, pathIn, sizeOf } from "../entry.js";
import { secondsForMax } from "./estimate.js";
import type { PackOptions } from "./options.js";
import { type LocalOrigin, type Origin, surveyInput } from "./origin.js";
import { BYTES, causeOf, isUnreadable, type Listener, openAsBytes, Original } from "./original.js";
import { removeOriginal } from "./remove.js";
import { sidecarsOf } from "./sidecars.js";

export interface PackResult extends ConvertResult {
  /** The size of the input file or folder, where it is on this machine. */
  inputBytes?: number;
  /** `arrayBytes` over `outputBytes`. A file that is kept as bytes counts as an array of them. */
  ratio: number;
  /** The arrays that were packed beside the one described here. `arrayBytes` counts them too. */
  otherMembers?: readonly string[];
  /** What `unpack` gives back. */
  restores: Restores;
  /** Why the original is not kept, where `restores` is "values". */
  reason?: string;
  /** The files in or beside the input that the archive does not hold, such as a world file. */
  leftOut: string[];
  /** With `remove`: how many originals were removed. */
  removed?: number;
}

export interface FileOptions extends PackOptions {
  /** Hears how long a large job with the codec max will take to pack, and again to read. */
  onEstimate?: (seconds: number) => void;
}

/** What is in the archive. */
interface Written {
  result: ConvertResult;
  members: readonly string[];
  listing?: Listing;
  /** Why it holds no original. */
  reason?: string;
  /** The files of a folder that it took values from. */
  frames?: string[];
  isRepacked?: boolean;
}

const NAMES_SHOWN = 8;
const AS_TREE =
  "to archive all that is in a folder, use -r (recursive: true), as in: rawarray pack -r FOLDER -o ARCHIVE";

function formatFor(output: string): Target["format"] {
  const format = (typeof output === "string" ? formatNamedBy(output) : undefined) ?? "ra";
  if (hasCodecs(format)) return format;
  throw invalid(`pack writes RA files; end the name in .ra, or use convert to write ${format}`, output);
}

/** Bytes have no name of their own, so they take the archive's, with their format's ending. */
function nameOf(input: Input, output: string, reader?: ArrayReader): string {
  const isNamed = input instanceof URL || (typeof input === "string" && !isPipe(input));
  const own = isNamed ? placeOf(String(input)).name : basename((input as Partial<File>).name ?? "");
  if (!/^\.{0,2}$/.test(own)) return own;
  const ending = (reader && formatOf(reader)?.extensions[0]) ?? ".bin";
  const wrapper = { gzip: ".gz", bzip2: ".bz2", xz: ".xz", none: "" }[reader?.wrapped?.wrapper ?? "none"];
  return basename(
    nameAfter(isPipe(output) ? "array" : output, `${ending === ".ra" ? ".original" : ""}${ending}${wrapper}`),
  );
}

function remoteOrigin(input: Input, main: string, options: PackOptions): Origin {
  const modified = "lastModified" in Object(input) ? 1000 * (input as File).lastModified : undefined;
  const follow = (path: string): Entry => ({ ...BLANK, kind: "copied", path, modified });
  async function open(path: string): Promise<ByteSource> {
    const location = await locateInput(new URL(encodeURIComponent(path), String(input)), options);
    return (location as { source: ByteSource }).source;
  }
  return { main, entries: [follow(main)], follow, open };
}

/** A handle's array has no final bytes yet, but its rows so far can be read. */
async function isBeingWritten(path: string): Promise<boolean> {
  if (await isFolder(path)) return (await arrayFolderAt(path))?.isBeingWritten(path) ?? false;
  return isLocked(lockBeside(await fs.promises.realpath(path).catch(() => path)));
}

/** One call of `pack` on one input. */
class FilePacking {
  /** What the array does not hold, which is lost unless the original is kept. */
  readonly #losses = new Set<string>();
  #listener?: Listener;
  /** A pipe whose values have begun to flow cannot be read again. */
  #isSpent = false;

  constructor(
    private readonly input: Input,
    private readonly target: Target,
    private readonly options: FileOptions,
    private readonly local?: { origin: LocalOrigin; checkUnchanged(): Promise<void> },
    private readonly hasOwnCodec = false,
  ) {}

  readonly #tap = (source: ByteSource): ByteSource => (this.#listener = new Digester(source)).source;

  readonly #onPassed = ({ source, sha256 }: PassedFile): void => {
    const finish: Listener["finish"] = () => source.close().then(() => ({ size: source.size, sha256 }));
    this.#listener = { source, isListening: false, finish };
  };

  get #steps(): WriteSteps {
    return { access: this.local?.origin.access, inputPath: this.target.path };
  }

  async #estimate(reader: ArrayReader, bytes: number): Promise<void> {
    const { codec, onEstimate } = this.options;
    const seconds =
      codec === "max" && onEstimate && !isPipe(this.input) && (await secondsForMax(reader, bytes, this.options));
    if (seconds) onEstimate(seconds);
  }

  /** The values of an input, or all of an archive in another codec or with other parity. */
  async #convert(reader: ArrayReader, reason: string | undefined): Promise<Written> {
    const { target } = this;
    const isRepacked = isArchive(reader);
    const keepsCodec = isRepacked && !this.hasOwnCodec && this.options.parity !== undefined;
    const options = keepsCodec ? { ...this.options, codec: reader.storage?.codec } : this.options;
    const listing = reason ? undefined : await readListing(reader, options);
    if (options.remove) throw invalid("is an archive already, so --rm (remove: true) does not remove it", reader.name);
    if (options.exact && restoresOf(listing) !== "identical")
      throw new RawArrayError(
        "LOSSY",
        "would not come back identical: it is an archive that holds less than its original; keep it as it is, or pack it without --exact (exact: true)",
        { file: reader.name },
      );
    const stream = chosenPart(reader, target.output, options);
    const members = reason ? [] : otherMembers(reader);
    await this.#estimate(reader, byteLengthOf(stream.header) + bytesOfMembers(reader, members));
    const result = await writeFrom(reader, stream, target, options, this.#steps);
    result.arrayBytes += bytesOfMembers(reader, members);
    if (!listing) warnOfPicture(reader, options);
    const frames = this.local?.origin.folder === undefined ? undefined : await filesWithValues(reader);
    return {
      result: listing && isGuessed(reader) ? asBytes(result, listing) : result,
      members: isGuessed(reader) ? [] : members,
      listing,
      frames,
      isRepacked,
      reason: reason ?? (listing ? undefined : "it is an archive that holds no original"),
    };
  }

  async #archive(reader: ArrayReader): Promise<Written> {
    const { input, target, options, local } = this;
    const { exact, remove: removed, onWarning } = options;
    const origin = local?.origin ?? remoteOrigin(input, nameOf(input, target.output, reader), options);
    const keeping = { ...options, tree: false, removed, onLoss: (loss: string) => void this.#losses.add(loss) };
    const original = await Original.plan(reader, origin, keeping, () => this.#listener);
    const { obstacle, listing } = original;
    if (exact && listing.leftOut)
      throw new RawArrayError(
        "LOSSY",
        `would not come back identical: ${listing.leftOut[0]} in it is not a file that can be read; move that out, or pack it without --exact (exact: true)`,
        { file: reader.name },
      );
    // These formats are ours. Their values and metadata are all that they hold, so their bytes are not kept twice.
    const reason = !exact && (reader.storage || formatOf(reader)?.localFolder) ? obstacle : undefined;
    if (obstacle && !reason)
      onWarning?.(
        `${reader.name}: ${obstacle}, so those bytes are kept beside the values, and the archive may be larger than the input; --values-only (valuesOnly: true) leaves them out`,
      );
    const names = [...original.filesWithValues, ...origin.entries.map(({ path }) => path)];
    if (options.overwrite && !reason && !target.inPlace && !isPipe(target.output))
      await checkMayReplace(
        target.output,
        names.map((path) => pathIn(origin.folder ?? ".", path)),
        { ...options, ...this.#steps },
      );
    const extras = original.extras(!reason);
    const memberBytes = bytesOfMembers(reader, extras.members);
    await this.#estimate(reader, byteLengthOf(reader.header) + memberBytes);
    for (const path of original.filesWithValues) origin.follow(path);
    this.#isSpent = isPipe(input) && !this.#listener;
    const steps = { ...this.#steps, extras, checkInput: local?.checkUnchanged };
    const onLoss = (loss: string): void => void this.#losses.add(loss);
    const result = await writeFrom(reader, reader, target, { ...options, onLoss }, steps);
    if (reader.format === BYTES) return { result: asBytes(result, listing), members: [], listing };
    result.arrayBytes += memberBytes;
    if (!reason) return { result, members: extras.members, listing };
    for (const loss of this.#losses) onWarning?.(loss);
    return { result, members: extras.members, reason, frames: await filesWithValues(reader) };
  }

  async #byFormat(reason: string | undefined): Promise<Written> {
    const { input, options, local } = this;
    const keeping = reason
      ? {}
      : {
          // The reader of a flat file may see only its used part.
          tap: local && options.flat ? undefined : this.#tap,
          onPassed: this.#onPassed,
          onLoss: (loss: string) => void this.#losses.add(loss),
        };
    const reader = await openInput(input, { ...openingFor(options), ...keeping });
    try {
      this.#isSpent = isArchive(reader);
      return await (reason || isArchive(reader) ? this.#convert(reader, reason) : this.#archive(reader));
    } finally {
      await reader.close();
    }
  }

  /** Whatever cannot be read as an array is kept all the same, as its bytes and any pixels that are found in them. */
  async run(reason: string | undefined): Promise<Written> {
    const { input, target, options } = this;
    try {
      return await this.#byFormat(reason);
    } catch (error) {
      if (!isUnreadable(error, target.output)) throw error;
      if (this.local?.origin.folder !== undefined) {
        const message = `${bareMessageOf(error)}; ${AS_TREE}`;
        throw new RawArrayError(error.code, message, { file: error.file, cause: error.cause });
      }
      const location =
        reason || options.flat || target.inPlace || this.#isSpent ? undefined : await locateInput(input, options);
      if (location?.kind !== "file") throw error;
      const isNamedAsOurs = error.code !== "UNKNOWN_FORMAT" || error.message.includes("misnamed");
      if (isNamedAsOurs)
        options.onWarning?.(`${location.source.name}: ${causeOf(error)}, so it is kept as a file with no array`);
      const reader = await openAsBytes(this.#tap(location.source), options);
      return this.#archive(reader).finally(() => reader.close());
    }
  }
}

function asBytes(result: ConvertResult, { entries }: Listing): ConvertResult {
  const size = sizeOf(filesIn(entries));
  return { ...result, inputFormat: BYTES, dtype: "uint8", shape: [size], arrayBytes: size };
}

/** Undefined where the reader does not say. */
async function filesWithValues(reader: ArrayReader): Promise<string[] | undefined> {
  if (!reader.runs) return undefined;
  const files: string[] = [];
  for await (const { file } of reader.runs()) if (file !== undefined) files.push(file);
  return files;
}

async function leftOutOf(
  path: string,
  origin: LocalOrigin,
  { listing, frames, isRepacked }: Written,
): Promise<string[]> {
  if (origin.folder === undefined) {
    const sidecars = isRepacked ? [] : await sidecarsOf(path);
    return sidecars.filter((name) => !listing?.entries.some((entry) => entry.path === name));
  }
  if (listing) return origin.entries.filter(({ kind }) => kind === "skipped").map((entry) => entry.path);
  const array = await arrayFolderAt(path);
  if (array) return array.otherFiles(path);
  const taken = new Set(frames);
  return origin.entries.filter(({ kind, path }) => kind !== "folder" && !taken.has(path)).map((entry) => entry.path);
}

async function checkMayRemove(path: string): Promise<void> {
  await checkNotStored(path);
  if (fs.lstatSync(resolve(path)).isSymbolicLink() && (await isFolder(path)))
    throw invalid("is a link to a folder, which --rm (remove: true) does not empty; name the folder itself", path);
}

/** Removes the input, as `gzip` does. A folder goes once it is empty. */
async function removeInput(origin: LocalOrigin, listing: Listing, options: PackOptions): Promise<number> {
  const digests = new Map(filesIn(listing.entries).map(({ path, sha256 }) => [path, sha256]));
  const followed = new Set(origin.files.map(({ path }) => path));
  const links = origin.entries.filter(({ kind, path }) => kind === "link" && !followed.has(path));
  const stayed: string[] = [];
  // A link to a frame is read through, so it goes before the frame.
  const isLink = new Set(origin.entries.filter(({ kind }) => kind === "link").map(({ path }) => path));
  const files = origin.files.sort((a, b) => Number(isLink.has(b.path)) - Number(isLink.has(a.path)));
  for (const found of [...files, ...links]) {
    const reason = await removeOriginal(found, digests.get(pathIn(origin.folder ?? ".", found.path)) ?? "", options);
    if (reason) stayed.push(`${found.place} ${reason}`);
  }
  if (stayed.length > 0) throw new RawArrayError("CHANGED", `the archive is written, but ${abridge(stayed)}`);
  for (const { kind, place } of origin.entries.toReversed())
    if (kind === "folder") await fs.promises.rmdir(place).catch(() => {});
  return files.length + links.length;
}

async function warnOfFolder(path: string, origin: LocalOrigin, output: string, options: PackOptions): Promise<void> {
  if (!isPipe(output) && (await holdersOf(output)).includes(await identityOf(path)))
    options.onWarning?.(`${output}: lies within ${path}, so move it out before you delete that folder`);
  const below = origin.entries.filter((entry) => entry.path.includes("/"));
  if (sizeOf(below) > Math.max(2 ** 20, sizeOf(origin.entries) / 10))
    options.onWarning?.(`${path}: the images in its subfolders are not packed as images; ${AS_TREE}`);
}

/** Whether `remove` may write over the archive that is in the way. Fails if that holds the last copy of another file. */
async function mayFollow(archive: string, input: Input, options: PackOptions): Promise<boolean> {
  const replacing = { ...options, inputPath: localPathOf(input) };
  const held = await heldAt(archive, options);
  if (!held || (await replacesInput(replacing.inputPath, archive))) return false;
  const name = nameOf(input, archive);
  if (held.entries.some(({ path }) => path === name)) return held.removed || isSpare(held, archive, replacing);
  await checkMayReplace(archive, [], replacing);
  return false;
}

export async function packFile(input: Input, output: string, given: FileOptions): Promise<PackResult> {
  const { codec = "balanced", verify = true, remove } = given;
  const exact = given.exact || remove;
  const options = { ...withWarnings(given), format: formatFor(output), codec: checkedCodec(codec), verify, exact };
  let reason = whyNoExtras(options);
  if (exact && reason) {
    const flag = remove ? "--rm (remove: true) needs" : "--exact (exact: true) keeps";
    throw invalid(`${flag} the original, which is not possible when ${reason}`);
  }
  const mayBeInTheWay = !options.overwrite && !isPipe(input) && typeof output === "string";
  if (mayBeInTheWay && (await mayFollow(output, input, options)) && remove) {
    options.overwrite = true;
    options.parity ??= await (await import("../../ops/parity/add.js")).percentOfParity(output);
  }
  const target = await targetFor(input, output, options);
  const path = localPathOf(input);
  if (remove && (path === undefined || target.inPlace || isPipe(output)))
    throw invalid("--rm (remove: true) needs an input and an archive that are two files on this machine");
  const stats = path === undefined ? undefined : fs.statSync(systemPath(path), { throwIfNoEntry: false });
  // Opening it says better what is wrong with any other path.
  const isLocal = path !== undefined && (stats?.isFile() || stats?.isDirectory());
  if (isLocal && !reason && (await isBeingWritten(path))) {
    if (remove) throw new RawArrayError("IN_USE", "a program is still adding to it", { file: path });
    if (!exact) reason = "a program is still adding to it";
  }
  if (isLocal && remove) await checkMayRemove(path);
  const local = isLocal ? await surveyInput(path, nameOf(input, output), output, options.signal) : undefined;
  const inputBytes = stats?.isDirectory() ? await sizeOnDisk(path as string) : stats?.size;
  if ((inputBytes ?? 0) >= WORTH_THREADS_BYTES.fast && !reason) sharedPool(options.threads).warmUp();

  const written = await new FilePacking(input, target, options, local, given.codec !== undefined).run(reason);
  const { result, members, listing } = written;
  const leftOut = local ? await leftOutOf(path as string, local.origin, written) : [];
  if (leftOut.length > 0)
    options.onWarning?.(
      `${result.input}: what belongs with it is not in ${output}, so keep that too: ${abridge(leftOut, NAMES_SHOWN)}`,
    );
  if (local?.origin.folder !== undefined && !remove) await warnOfFolder(path as string, local.origin, output, options);
  const removed = remove && local && listing && { removed: await removeInput(local.origin, listing, options) };
  return {
    ...result,
    // A pair of files counts whole.
    inputBytes: local && listing && !written.isRepacked && stats?.isFile() ? sizeOf(local.origin.files) : inputBytes,
    ratio: result.arrayBytes / result.outputBytes,
    ...(members.length > 0 && { otherMembers: members }),
    restores: restoresOf(listing),
    ...(written.reason && { reason: written.reason }),
    leftOut,
    ...removed,
  };
}
