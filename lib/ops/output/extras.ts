// What an archive holds beside its main array: the input's other arrays, and its original.
import { type ChangingOptions, whyNoOriginal } from "../../array/losing.js";
import { byteLengthOf } from "../../array/shape.js";
import { type Codec, isPackedCodec } from "../../codecs/names.js";
import type { PoolOptions } from "../../codecs/threads/pool.js";
import { hasCodecs, type OutputFormat, outputFormatOf } from "../../formats/all.js";
import {
  FILES_SECTION,
  originalSection,
  PARTS_SECTION,
  readListing,
  type Restores,
  restoresOf,
} from "../../originals/listing.js";
import type { DirectFile } from "../../originals/direct.js";
import type { RestoreOptions } from "../../originals/restore.js";
import { GUESSED_SECTION, otherMembers, warnOfMembers, withMember } from "../../stream/members.js";
import { drain } from "../../stream/bytes/pieces.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { MAIN_NAME_PREFIX, type Section } from "../../stream/sections.js";
import { checkReadBack, type DirectValues, recorded, type RecordedStream } from "../../stream/fingerprint.js";

/** An original on its way into an archive. */
export interface KeptOriginal {
  sections: readonly Section[];
  direct?: DirectFile;
  /** Whether its coming back will prove all of a member's values: as far as is known beforehand, and afterwards. */
  willProve(member: string | undefined): boolean;
  hasProved(member: string | undefined): boolean;
}

/** What an output's options say about its extras. */
export interface Leaving extends ChangingOptions, ReaderOptions {
  format?: OutputFormat;
  codec?: Codec;
  member?: string;
}

/** Why an output cannot have extras. What someone meant to remove must not stay in it as part of the original. */
export function whyNoExtras(options: Leaving): string | undefined {
  const { codec = "raw" } = options;
  return whyNoOriginal(options) ?? (isPackedCodec(codec) ? undefined : `the codec ${codec} has no place for it`);
}

/**
 * Restores every file of an archive, for the check of its SHA-256 alone. Gives what comes back.
 * `direct` is the original, where the archive is known to hold its values. That spares decoding them.
 */
export async function checkOriginal(
  reader: ArrayReader,
  options: RestoreOptions & ProgressOptions,
  file = reader.name,
  direct?: DirectFile,
): Promise<Restores> {
  const listing = await readListing(reader, options);
  if (!listing) return "values";
  const { restore } = await import("../../originals/restore.js");
  const total = byteLengthOf(reader.header);
  const onShare = (share: number): void =>
    options.onProgress?.({ stage: "verifying", file, done: Math.floor(share * total), total });
  if (await direct?.isRestoredBy(reader, listing, options)) onShare(1);
  else await drain(restore(reader, listing, { ...options, onShare }));
  return restoresOf(listing);
}

export class Extras {
  readonly #written = new Map<string, RecordedStream>();
  #comparedChunks?: string;

  constructor(
    private readonly reader: ArrayReader,
    readonly members: readonly string[],
    private readonly original?: KeptOriginal,
  ) {}

  /** The main array then needs no fingerprint. */
  get willProveValues(): boolean {
    return this.original?.willProve(undefined) ?? false;
  }

  /** The main array's values, where a writer can take them from the original. `compares` asks it to check them. */
  directValues(file: string, compares: boolean, { onProgress }: ProgressOptions): DirectValues | undefined {
    const direct = this.original?.direct;
    if (!direct) return undefined;
    const total = byteLengthOf(this.reader.header);
    let done = 0;
    return {
      bigEndian: direct.bigEndian,
      async fill(target) {
        await direct.fill(target);
        onProgress?.({ stage: "writing", file, done: (done += target.length), total });
      },
      onCompared: compares ? (chunks) => void (this.#comparedChunks = chunks) : undefined,
    };
  }

  async *sections(): AsyncGenerator<Section> {
    for (const name of this.members) {
      const member = (await this.reader.openMember?.(name)) as ArrayReader;
      try {
        const array = recorded(member, this.original?.willProve(name));
        this.#written.set(name, array);
        yield { kind: "member", name, array };
      } finally {
        await member.close();
      }
    }
    if (this.members.length > 0)
      yield { kind: "original", name: MAIN_NAME_PREFIX + this.reader.member, async *bytes() {} };
    yield* this.original?.sections ?? [];
  }

  async #hasComparedValues({ name }: ArrayReader, options: ReaderOptions & PoolOptions): Promise<boolean> {
    if (this.#comparedChunks === undefined) return false;
    const { holdsChunks } = await import("../../formats/ra/packed/compared-chunks.js");
    return holdsChunks(name, this.#comparedChunks, options);
  }

  /** Checks them in the finished archive. Gives whether that proves the main array's values too. */
  async check(
    found: ArrayReader,
    file: string,
    options: ReaderOptions & ProgressOptions & PoolOptions,
  ): Promise<boolean> {
    const direct = (await this.#hasComparedValues(found, options)) ? this.original?.direct : undefined;
    const restores = await checkOriginal(found, { ...options, near: found.name }, file, direct);
    const isProved = (member?: string): boolean => restores !== "values" && (this.original?.hasProved(member) ?? false);
    for (const [name, written] of this.#written) {
      const how = { file, keepsHeader: true, isProved: isProved(name) };
      await withMember(found, name, (member) => checkReadBack(written, member, how));
    }
    return isProved();
  }
}

/** An archive's own extras, for another archive of the same values. A loss of them is named. */
export function carriedExtras(reader: ArrayReader, output: string, options: Leaving): Extras | undefined {
  if (!reader.sections?.length) return undefined;
  const sections = [PARTS_SECTION, FILES_SECTION, GUESSED_SECTION].flatMap(
    (name) => originalSection(reader, name) ?? [],
  );
  const reason = whyNoExtras(options);
  if (reason === undefined) {
    const original = { sections, willProve: () => false, hasProved: () => false };
    return new Extras(reader, otherMembers(reader), sections.length >= 2 ? original : undefined);
  }
  if (options.member === undefined) warnOfMembers(reader, options);
  if (sections.length > 0 && !options.valuesOnly && hasCodecs(outputFormatOf(output, options.format)))
    options.onWarning?.(`${output}: does not hold the original that ${reader.name} does, since ${reason}`);
  return undefined;
}
