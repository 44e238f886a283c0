// Decides what an archive keeps of its input beside the array.
import { realpath } from "node:fs/promises";
import { basename } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { isPackedCodec } from "../../codecs/names.js";
import { formatOf } from "../../formats/all.js";
import { isLocked, lockBeside } from "../../io/fs/lock.js";
import { identityOf, isFolder } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import type { ByteSource } from "../../io/source.js";
import { Digester } from "../../originals/digest.js";
import { type Digest, type Listing, readListing, restoresOf } from "../../originals/listing.js";
import type { Arrays } from "../../originals/plan.js";
import { otherMembers, withMember } from "../../stream/members.js";
import type { ArrayReader } from "../../stream/reader.js";
import type { ConvertOptions } from "../convert.js";
import { type Input, localPathOf } from "../input/open-input.js";
import type { PassedFile } from "../input/standard-input.js";
import { Extras, whyNoExtras } from "../output/extras.js";
import { nameAfter, placeOf } from "../output/output-names.js";
import { arrayFolderAt } from "../verify-folder.js";
import { InputFiles } from "./input-files.js";
import { type Origin, Original } from "./original.js";

export interface KeepingOptions {
  /** Also tries to make deflate data again, and refuses an input that would not come back identical. */
  exact?: boolean;
  /** Keeps one array and its metadata, and not the original. */
  valuesOnly?: boolean;
  /** @internal Which paths within a folder belong to its original. By default, all. */
  includes?: (path: string) => boolean;
}

export const isArchive = ({ storage }: ArrayReader): boolean => isPackedCodec(storage?.codec ?? "raw");

function notExact(reason: string, file: string): RawArrayError {
  const wayOut = "keep the file as it is, or pack it without --exact (exact: true)";
  return new RawArrayError("LOSSY", `would not come back identical: ${reason}; ${wayOut}`, { file });
}

/** Bytes have no name of their own, so they take the archive's, with their format's ending. */
function nameOf(input: Input, output: string, reader: ArrayReader): string {
  const isNamed = input instanceof URL || (typeof input === "string" && !isPipe(input));
  const own = isNamed ? placeOf(String(input)).name : basename((input as Partial<File>).name ?? "");
  if (!/^\.{0,2}$/.test(own)) return own;
  const ending = formatOf(reader)?.extensions[0] ?? ".bin";
  const wrapper = { gzip: ".gz", bzip2: ".bz2", xz: ".xz", none: "" }[reader.wrapped?.wrapper ?? "none"];
  return basename(
    nameAfter(isPipe(output) ? "array" : output, `${ending === ".ra" ? ".original" : ""}${ending}${wrapper}`),
  );
}

/** A handle's array has no final bytes yet, but its rows so far can be read. */
async function isBeingWritten(path: string): Promise<boolean> {
  if (await isFolder(path)) return (await arrayFolderAt(path))?.isBeingWritten(path) ?? false;
  return isLocked(lockBeside(await realpath(path).catch(() => path)));
}

/** The members that open, with the main array. The bytes of any other are kept like a header's. */
async function arraysOf(reader: ArrayReader, onLoss: (message: string) => void): Promise<Arrays> {
  const arrays = new Map<string | undefined, ArrayReader["header"]>([[undefined, reader.header]]);
  for (const name of otherMembers(reader)) {
    try {
      arrays.set(name, await withMember(reader, name, async ({ header: { dtype, shape } }) => ({ dtype, shape })));
    } catch (error) {
      if (!(error instanceof RawArrayError) || !["UNSUPPORTED", "CORRUPT", "TRUNCATED"].includes(error.code))
        throw error;
      onLoss(`${error.message}; its array ${JSON.stringify(name)} is not kept`);
    }
  }
  for (const member of reader.members ?? []) {
    if ("unreadable" in member) onLoss(`${reader.name}: not kept: the array "${member.name}" (${member.unreadable})`);
  }
  return arrays;
}

/** One call of `pack`, and what it finds out on the way. */
export class Packing {
  listing?: Listing;
  reason?: string;
  readonly leftOut: string[] = [];
  /** What the array does not hold, which is lost unless the original is kept. */
  readonly losses = new Set<string>();
  readonly #origin: Partial<Origin> = {};

  constructor(
    private readonly input: Input,
    private readonly output: string,
    private readonly options: ConvertOptions & KeepingOptions,
  ) {
    this.reason = whyNoExtras(options);
    if (options.exact && this.reason) {
      const message = `--exact (exact: true) keeps the original, which is not possible when ${this.reason}`;
      throw new RawArrayError("INVALID_ARGUMENT", message);
    }
  }

  /** The options with which to open the input. It is looked at first, so that any change from now on shows. */
  async opening(): Promise<Partial<ConvertOptions>> {
    if (this.reason) return {};
    const { input, options } = this;
    const path = localPathOf(input);
    const origin = this.#origin;
    // Opening it says better what is wrong with a path, and finishes a replacement that was killed.
    const isThere = path !== undefined && (await identityOf(path));
    if (isThere && !options.exact && (await isBeingWritten(path))) {
      this.reason = "a program is still adding to it";
      return {};
    }
    if (isThere) origin.files = await InputFiles.survey(path, this.output, options);
    if (origin.files?.found.get("")?.kind === "special") origin.files = undefined;
    if (typeof input === "string" || input instanceof URL) origin.url = String(input);
    else if ("lastModified" in Object(input)) origin.modified = 1000 * (input as File).lastModified;
    // The reader of a flat file may see only its used part.
    const tap =
      origin.files && options.flat
        ? undefined
        : (source: ByteSource) => (origin.digester = new Digester(source)).source;
    function onPassed({ source, sha256 }: PassedFile): void {
      const finish = (): Promise<Digest> => source.close().then(() => ({ size: source.size, sha256 }));
      origin.digester = { source, isListening: false, finish };
    }
    return { tap, onPassed, onLoss: (message) => void this.losses.add(message) };
  }

  async extrasFor(reader: ArrayReader): Promise<Extras | undefined> {
    if (this.reason) return undefined;
    const { input, output, options } = this;
    if (isArchive(reader)) {
      this.listing = await readListing(reader, options);
      if (!this.listing) this.reason = "it is an archive that holds no original";
      if (options.exact && restoresOf(this.listing) !== "identical")
        throw notExact(this.reason ?? "it holds only the content of its original", reader.name);
      return undefined;
    }
    const path = localPathOf(input);
    if (path !== undefined && !this.#origin.files && !this.#origin.digester)
      this.#origin.files = await InputFiles.survey(path, output, options);
    const arrays = await arraysOf(reader, (message) => this.losses.add(message));
    const original = new Original(
      reader,
      arrays,
      Object.assign(this.#origin, { name: nameOf(input, output, reader) }),
      options,
    );
    this.reason = await original.prepare();
    if (this.reason && options.exact) throw notExact(this.reason, reader.name);
    if (!this.reason) this.listing = original.listing;
    if (!this.reason) this.leftOut.push(...original.leftOut);
    const members = [...arrays.keys()].filter((name) => name !== undefined);
    return new Extras(reader, members, this.reason ? undefined : original);
  }

  readonly checkInput = async (): Promise<void> => this.#origin.files?.checkUnchanged();
}
