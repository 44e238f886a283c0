import { bareMessageOf, RawArrayError } from "../array/errors.js";
import { FORMATS } from "../formats/all.js";
import { detectFile } from "../formats/detect.js";
import { readToEnd, type Verdict } from "../formats/shared/verdict.js";
import type { ByteSource, Location } from "../io/source.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";
import type { InputOptions } from "./input/open-input.js";
import { nameOf, openLocation } from "./input/open-location.js";
import { byteLengthOf } from "../array/shape.js";
import { withStoredMembers } from "../stream/members.js";
import { drain } from "../stream/bytes/pieces.js";
import type { ArrayReader } from "../stream/reader.js";
import { checkOriginal } from "./output/extras.js";
import type { Restores } from "../originals/listing.js";
import { ra } from "../formats/ra/format.js";
import { type ProgressOptions, watched, watchedSource } from "../stream/progress.js";

export interface VerifyOptions extends InputOptions, ProgressOptions {}

/** What checking one file, or one array's folder, found. */
export interface FileVerdict extends Verdict {
  name: string;
  /** Of an archive: what it has just given back. */
  restores?: Restores;
}

type Checked = Omit<FileVerdict, "name">;

const DAMAGE_CODES = ["CORRUPT", "TRUNCATED", "UNKNOWN_FORMAT"];
const NO_CHECKSUM =
  "no checksum covers its values, so only its structure was checked: a changed value would go unnoticed";

async function verifyByReading(location: Location, options: VerifyOptions): Promise<Verdict> {
  const problems: string[] = [];
  // We read a torn darr folder, but Python's Darr does not.
  const reader = await openLocation(location, { ...options, onTorn: (flaw) => problems.push(flaw), onLoss() {} });
  const notes: string[] = [];
  try {
    await readToEnd(watched(reader, "verifying", options));
    for (const member of options.member === undefined ? (reader.members ?? []) : []) {
      if ("unreadable" in member) notes.push(`the array "${member.name}" was not checked: ${member.unreadable}`);
      else if (member.name !== reader.member) {
        const other = await reader.openMember?.(member.name);
        if (other) await readToEnd(other).finally(() => other.close());
      }
    }
  } finally {
    await reader.close();
  }
  const { checksummed = false } = reader;
  const ok = problems.length === 0;
  const repairable = !ok && location.kind === "folder";
  return { ok, checksummed, repairable, problems, damaged: [], notes: checksummed ? notes : [NO_CHECKSUM, ...notes] };
}

/** Sound chunks are not yet the original, which has a checksum of its own. One pass over the values serves both. */
async function readThrough(reader: ArrayReader, options: VerifyOptions): Promise<Restores> {
  let isRead = false;
  async function* blocks(): AsyncGenerator<Uint8Array> {
    let left = byteLengthOf(reader.header);
    for await (const block of reader.blocks()) {
      isRead ||= (left -= block.length) === 0;
      yield block;
    }
  }
  const { limits, signal } = options;
  const whole = await withStoredMembers({ ...reader, blocks }, { takesGuesses: true });
  const restores = await checkOriginal(whole, { limits, signal });
  if (!isRead) await drain(reader.blocks());
  if (reader.indices) await readToEnd(reader.indices);
  return restores;
}

const COMES_BACK: Record<Restores, string[]> = {
  identical: ["the original comes back with its SHA-256"],
  "same content": ["the original's content, though not its wrapper, comes back with its SHA-256"],
  part: ["the files that it holds come back with their SHA-256, but some of the folder was not packed"],
  values: [],
};

/** Undefined where reading it is all the check there is. A file of no known format may be one whose start is damaged. */
async function verifyByFormat(source: ByteSource, options: VerifyOptions): Promise<Checked | undefined> {
  // Bare values may start like a wrapper. If it is a damaged one after all, reading it says so.
  const known = await detectFile(source, FORMATS).catch(() => null);
  if (known === null) return undefined;
  const check = (known ?? ra).verify;
  if (!check) return undefined;
  const pool = sharedPool(options.threads);
  let restores: Restores | undefined;
  try {
    const verdict = await check(watchedSource(source, "verifying", options), {
      ...options,
      pool,
      formats: FORMATS,
      async readThrough(reader) {
        const given = await readThrough(reader, options);
        if (reader.checksummed) restores = given;
        return COMES_BACK[given];
      },
    });
    return known || verdict.checksummed ? { ...verdict, ...(verdict.ok && restores && { restores }) } : undefined;
  } catch (error) {
    if (known || !(error instanceof RawArrayError) || error.code !== "UNKNOWN_FORMAT") throw error;
    return undefined;
  }
}

/** Damage becomes a verdict, and any other failure is thrown. */
function asVerdict(error: unknown, name: string, codes: string[]): Verdict {
  if (!(error instanceof RawArrayError) || !codes.includes(error.code)) throw error;
  const problem = error.file === name ? bareMessageOf(error) : error.message;
  return { ok: false, checksummed: false, repairable: false, problems: [problem], damaged: [], notes: [] };
}

async function verifyContent(source: ByteSource, options: VerifyOptions): Promise<Verdict> {
  const verdict = options.flat ? undefined : await verifyByFormat(source, options);
  return verdict ?? verifyByReading({ kind: "file", source }, options);
}

/** Damage can pass for anything, even for a later version, so parity is asked before any failure is believed. */
async function verifyFile(source: ByteSource, options: VerifyOptions, codes: string[]): Promise<Verdict> {
  let failure: unknown;
  const { expectsParity, ...verdict } = await verifyContent(source, options).catch((error: unknown) =>
    asVerdict((failure = error), source.name, [...DAMAGE_CODES, "UNSUPPORTED", "LIMIT_EXCEEDED", "IO"]),
  );
  if (verdict.ok && !expectsParity) return verdict;
  const checked = await (await import("./parity/check.js")).checkParity(source, verdict, options);
  const isExplained = checked.parity !== undefined && checked.repairable;
  return failure && !isExplained ? asVerdict(failure, source.name, codes) : checked;
}

/** @internal Closes the location. Where a file is not one of ours after all, and need not be, it throws UNKNOWN_FORMAT. */
export async function verifyLocation(
  location: Location,
  options: VerifyOptions,
  mustBeOurs = true,
): Promise<FileVerdict> {
  const name = nameOf(location);
  const codes = DAMAGE_CODES.filter((code) => mustBeOurs || code !== "UNKNOWN_FORMAT");
  if (location.kind === "folder") {
    return { name, ...(await verifyByReading(location, options).catch((error) => asVerdict(error, name, codes))) };
  }
  const { source } = location;
  try {
    return { name, ...(await verifyFile({ ...source, async close() {} }, options, codes)) };
  } finally {
    await source.close();
  }
}
