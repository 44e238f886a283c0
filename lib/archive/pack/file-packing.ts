// Writes the RA file of one input in the best way that works: by its format, or else as bytes.
import { basename } from "node:path";
import { bareMessageOf, invalid, RawArrayError } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import { formatOf } from "../../formats/all.js";
import { isPipe } from "../../io/fs/pipes.js";
import type { ByteSource } from "../../io/source.js";
import {
  chosenPart,
  type ConvertResult,
  openingFor,
  type Target,
  warnOfPicture,
  writeFrom,
} from "../../ops/convert.js";
import { type Input, locateInput, openInput } from "../../ops/input/open-input.js";
import type { PassedFile } from "../../ops/input/standard-input.js";
import { checkMayReplace } from "../../ops/output/last-copy.js";
import { nameAfter, placeOf } from "../../ops/output/output-names.js";
import type { WriteSteps } from "../../ops/output/write-output.js";
import { Digester } from "../../originals/digest.js";
import { filesIn, type Listing, readListing, restoresOf } from "../../originals/listing.js";
import { bytesOfMembers, isGuessed, otherMembers } from "../../stream/members.js";
import type { ArrayReader } from "../../stream/reader.js";
import { isArchive } from "../catalogue/catalogue.js";
import { BLANK, type Entry, pathIn, sizeOf } from "../entry.js";
import { secondsForMax } from "./estimate.js";
import type { PackOptions } from "./options.js";
import { type LocalOrigin, type Origin } from "./origin.js";
import { BYTES, causeOf, isUnreadable, type Listener, openAsBytes, Original } from "./original.js";

export interface FileOptions extends PackOptions {
  /** Hears how long a large job with the codec max will take to pack, and again to read. */
  onEstimate?: (seconds: number) => void;
}

/** What is in the archive. */
export interface Written {
  result: ConvertResult;
  members: readonly string[];
  listing?: Listing;
  /** Why it holds no original. */
  reason?: string;
  /** The files of a folder that it took values from. */
  frames?: string[];
  isRepacked?: boolean;
}

export const AS_TREE =
  "to archive all that is in a folder, use -r (recursive: true), as in: rawarray pack -r FOLDER -o ARCHIVE";

/** Bytes have no name of their own, so they take the archive's, with their format's ending. */
export function nameOf(input: Input, output: string, reader?: ArrayReader): string {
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

/** @internal One call of `pack` on one input. */
export class FilePacking {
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
