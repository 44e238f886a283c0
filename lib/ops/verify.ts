import { bareMessageOf, RawArrayError } from "../array/errors.js";
import { FORMATS } from "../formats/all.js";
import { detectFile } from "../formats/detect.js";
import { readToEnd, type Verdict } from "../formats/shared/verdict.js";
import { type ByteSource, type Location, sliceSource } from "../io/source.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";
import { type Input, type InputOptions, locateInput } from "./input/open-input.js";
import { nameOf, openLocation } from "./input/open-location.js";
import { type ProgressOptions, watched, watchedSource } from "../stream/progress.js";

export interface VerifyOptions extends InputOptions, ProgressOptions {}

export interface VerifyResult extends Verdict {
  name: string;
}

const DAMAGE_CODES = ["CORRUPT", "TRUNCATED", "UNKNOWN_FORMAT"];
const NO_CHECKSUM =
  "no checksum covers its values, so only its structure was checked: a changed value would go unnoticed";

async function verifyByReading(location: Location, options: VerifyOptions): Promise<Verdict> {
  const problems: string[] = [];
  // We read a torn darr folder, but Python's Darr does not.
  const reader = await openLocation(location, { ...options, onTorn: (flaw) => problems.push(flaw) });
  try {
    await readToEnd(watched(reader, "verifying", options));
  } finally {
    await reader.close();
  }
  const { checksummed = false } = reader;
  const ok = problems.length === 0;
  const repairable = !ok && location.kind === "folder";
  return { ok, checksummed, repairable, problems, damaged: [], notes: checksummed ? [] : [NO_CHECKSUM] };
}

/** Undefined where reading it is all the check there is. A file of no known format may be one whose start is damaged. */
async function verifyByFormat(source: ByteSource, options: VerifyOptions): Promise<Verdict | undefined> {
  const known = await detectFile(source, FORMATS);
  const check = (known ?? FORMATS.find((format) => format.verify))?.verify;
  if (!check) return undefined;
  const pool = sharedPool(options.threads);
  try {
    const verdict = await check(watchedSource(source, "verifying", options), { ...options, pool, formats: FORMATS });
    return known || verdict.checksummed ? verdict : undefined;
  } catch (error) {
    if (known || !(error instanceof RawArrayError) || error.code !== "UNKNOWN_FORMAT") throw error;
    return undefined;
  }
}

async function verifyFile(source: ByteSource, options: VerifyOptions): Promise<Verdict> {
  const borrowed = sliceSource(source, 0, source.size);
  try {
    const verdict = options.flat ? undefined : await verifyByFormat(borrowed, options);
    return verdict ?? (await verifyByReading({ kind: "file", source: borrowed }, options));
  } finally {
    await source.close();
  }
}

/**
 * Reads all of an array and checks whatever its format allows. Damage is reported; any other failure is thrown.
 * @example const { ok, problems } = await verify("scan.ra");
 */
export async function verify(input: Input, options: VerifyOptions = {}): Promise<VerifyResult> {
  const location = await locateInput(input, options);
  const name = nameOf(location);
  try {
    const verdict =
      location.kind === "file" ? verifyFile(location.source, options) : verifyByReading(location, options);
    return { name, ...(await verdict) };
  } catch (error) {
    if (!(error instanceof RawArrayError) || !DAMAGE_CODES.includes(error.code)) throw error;
    const problem = error.file === name ? bareMessageOf(error) : error.message;
    return { name, ok: false, checksummed: false, repairable: false, problems: [problem], damaged: [], notes: [] };
  }
}
