import { bareMessageOf, RawArrayError } from "../array/errors.js";
import { warnOfSlips } from "../array/options.js";
import { FORMATS } from "../formats/all.js";
import { detectFile } from "../formats/detect.js";
import { readToEnd, type Verdict } from "../formats/shared/verdict.js";
import type { ByteSource, Location } from "../io/source.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";
import { type Input, type InputOptions, localPathOf, locateInput } from "./input/open-input.js";
import { nameOf, openLocation } from "./input/open-location.js";
import { byteLengthOf } from "../array/shape.js";
import { withStoredMembers } from "../stream/members.js";
import { drain } from "../stream/bytes/pieces.js";
import type { ArrayReader } from "../stream/reader.js";
import { checkOriginal } from "./output/extras.js";
import { arrayFolderAt, type Check, Tally, type Unchecked, verifyFolder } from "./verify-folder.js";
import { type ProgressOptions, watched, watchedSource } from "../stream/progress.js";

export interface VerifyOptions extends InputOptions, ProgressOptions {
  /** @internal Hears of each file of a folder as soon as it is checked. */
  onChecked?: (result: VerifyResult) => void;
}

export interface VerifyResult extends Verdict {
  name: string;
  /** Of a folder that is not one array: the result for each file that was checked, at any depth. */
  files?: VerifyResult[];
  /** With `files`: the others, and why. */
  unchecked?: Unchecked[];
}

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
async function readThrough(reader: ArrayReader, options: VerifyOptions): Promise<string[]> {
  let isRead = false;
  async function* blocks(): AsyncGenerator<Uint8Array> {
    let left = byteLengthOf(reader.header);
    for await (const block of reader.blocks()) {
      isRead ||= (left -= block.length) === 0;
      yield block;
    }
  }
  const { limits, signal } = options;
  const restores = await checkOriginal(await withStoredMembers({ ...reader, blocks }, {}), { limits, signal });
  if (!isRead) await drain(reader.blocks());
  if (reader.indices) await readToEnd(reader.indices);
  if (restores === "values") return [];
  const what = restores === "identical" ? "original" : "original's content, though not its wrapper,";
  return [`the ${what} comes back with its SHA-256`];
}

/** Undefined where reading it is all the check there is. A file of no known format may be one whose start is damaged. */
async function verifyByFormat(source: ByteSource, options: VerifyOptions): Promise<Verdict | undefined> {
  // Bare values may start like a wrapper. If it is a damaged one after all, reading it says so.
  const known = await detectFile(source, FORMATS).catch(() => null);
  if (known === null) return undefined;
  const check = (known ?? FORMATS.find((format) => format.verify))?.verify;
  if (!check) return undefined;
  const pool = sharedPool(options.threads);
  try {
    const verdict = await check(watchedSource(source, "verifying", options), {
      ...options,
      pool,
      formats: FORMATS,
      readThrough: (reader) => readThrough(reader, options),
    });
    return known || verdict.checksummed ? verdict : undefined;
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

async function verifyLocation(location: Location, options: VerifyOptions, mustBeOurs = true): Promise<VerifyResult> {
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

/**
 * Reads all of an array and checks whatever its format allows, with its parity. Of a folder, it checks every array at
 * any depth. Damage is reported; any other failure is thrown.
 * @example const { ok, problems } = await verify("archive");
 */
export async function verify(input: Input, options: VerifyOptions = {}): Promise<VerifyResult> {
  warnOfSlips("verify", options);
  const [path, location] = [localPathOf(input), await locateInput(input, options)];
  if (path === undefined || location.kind === "file" || options.flat) return verifyLocation(location, options);
  const array = await arrayFolderAt(path);
  const tally = new Tally(options);
  const check: Check = async (file, mustBeOurs) => verifyLocation(await locateInput(file), options, mustBeOurs);
  const { verifyIfTree } = await import("./tree/verify-tree.js");
  await verifyFolder(path, tally, check, (folder) => verifyIfTree(folder, tally, verify, options), options);
  const result = tally.resultFor(path);
  // An array's folder in which nothing else was checked is reported as that array.
  return array && tally.files.length === 1 && result.ok === tally.files[0].ok ? tally.files[0] : result;
}
