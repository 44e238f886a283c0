import type { Box } from "../array/box.js";
import { bareMessageOf, RawArrayError } from "../array/errors.js";
import { ALL_FORMATS } from "../formats/all-formats.js";
import { isKnown } from "../formats/detect.js";
import { GZIPPED_RA, RA } from "../formats/portable-formats.js";
import { type ArrayReader, readToEnd } from "../formats/reader.js";
import type { ByteSource, Location } from "../io/source.js";
import { sharedPool } from "../io/worker-pool.js";
import { type Input, type InputOptions, locateInput } from "./open-input.js";
import { nameOf, openLocation } from "./open-location.js";
import { type ProgressOptions, watched, watchedSource } from "./progress.js";

export interface VerifyOptions extends InputOptions, ProgressOptions {}

export interface VerifyResult {
  name: string;
  /** Nothing wrong was found. How much that proves depends on `checksummed`. */
  ok: boolean;
  /** Checksums cover the values. */
  checksummed: boolean;
  /** What is wrong, in words. */
  problems: string[];
  /** The regions of a packed RA file whose values cannot be read. */
  damaged: Box[];
  /** What was not checked, in words. */
  notes: string[];
}

type Verdict = Omit<VerifyResult, "name">;

const DAMAGE_CODES = ["CORRUPT", "TRUNCATED", "UNKNOWN_FORMAT"];
const NO_CHECKSUM =
  "no checksum covers its values, so only its structure was checked: a changed value would go unnoticed";

function hasChecksums({ format, details }: ArrayReader): boolean {
  if (format === "frames") return details.frameFormat === "png";
  return format === "png" || format === "npz" || (format === "darr" && details.archive !== undefined);
}

async function verifyByReading(location: Location, options: VerifyOptions): Promise<Verdict> {
  const problems: string[] = [];

  // What calls for repair is a fault: we read a torn darr folder, but Python's Darr does not.
  const onWarning = (message: string): unknown =>
    message.includes("rawarray repair") ? problems.push(message) : options.onWarning?.(message);
  const reader = await openLocation(location, { ...options, onWarning }, ALL_FORMATS);
  try {
    await readToEnd(watched(reader, "verifying", options));
  } finally {
    await reader.close();
  }
  const checksummed = hasChecksums(reader);
  return { ok: problems.length === 0, checksummed, problems, damaged: [], notes: checksummed ? [] : [NO_CHECKSUM] };
}

/** Undefined, with the source still open, for a file of another format. */
async function verifyIfRa(source: ByteSource, options: VerifyOptions): Promise<Verdict | undefined> {
  let isOurs = true;
  try {
    isOurs = !options.flat && (await isKnown(source, [RA, GZIPPED_RA]));
    if (!isOurs) return undefined;
    const { verifyRa } = await import("../formats/ra/verify.js");
    return await verifyRa(watchedSource(source, "verifying", options), {
      ...options,
      pool: sharedPool(options.threads),
    });
  } finally {
    if (isOurs) await source.close();
  }
}

/** Reads all of an array and checks whatever its format allows. Damage is reported; any other failure is thrown. */
export async function verify(input: Input, options: VerifyOptions = {}): Promise<VerifyResult> {
  const location = await locateInput(input, options);
  const name = nameOf(location);
  try {
    const verdict = location.kind === "file" ? await verifyIfRa(location.source, options) : undefined;
    return { name, ...(verdict ?? (await verifyByReading(location, options))) };
  } catch (error) {
    if (!(error instanceof RawArrayError) || !DAMAGE_CODES.includes(error.code)) throw error;
    const problem = error.file === name ? bareMessageOf(error) : error.message;
    return { name, ok: false, checksummed: false, problems: [problem], damaged: [], notes: [] };
  }
}
