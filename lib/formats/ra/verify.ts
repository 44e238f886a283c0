import type { Box } from "../../array/box.js";
import { bareMessageOf, type RawArrayError } from "../../array/errors.js";
import { isGzip } from "../../io/gzip-decoder.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import { type ArrayReader, readToEnd } from "../reader.js";
import { isPackedCodec } from "./codec-names.js";
import { openGzippedRa, openRa, type RaReaderOptions } from "./reader.js";
import { isDamage, mayBeDamage } from "./reading.js";
import { salvageRa } from "./salvage.js";

export interface RaVerdict {
  /** Nothing wrong was found. How much that proves depends on `checksummed`. */
  ok: boolean;
  /** Checksums cover the values. */
  checksummed: boolean;
  /** What is wrong, in words. */
  problems: string[];
  /** The regions whose values cannot be read. */
  damaged: Box[];
  /** What was not checked. */
  notes: string[];
}

const NO_CHECKSUM = "has no checksum, so only its structure was checked: a changed value would go unnoticed";

async function verifyIntact(reader: ArrayReader, isGzipped: boolean): Promise<RaVerdict> {
  try {
    await readToEnd(reader);
  } finally {
    await reader.close();
  }
  const checksummed = isGzipped || isPackedCodec(reader.details.codec);
  const notes = checksummed ? [] : [`a classic RA file (codec ${reader.details.codec}) ${NO_CHECKSUM}`];
  const { appended } = reader.details;
  if (appended && !isGzipped)
    notes.push(`no checksum covers the ${appended} bytes that another program left at its end`);
  return { ok: true, checksummed, problems: [], damaged: [], notes };
}

/** Reading stops at the first fault. A scan finds all the others, and tells a damaged header from an unknown one. */
async function surveyDamage(source: ByteSource, first: RawArrayError, options: RaReaderOptions): Promise<RaVerdict> {
  const salvage = await salvageRa(source, options).catch((error: unknown) => {
    if (!mayBeDamage(error)) throw error;
  });
  if (!isDamage(first) && !salvage?.notes.length) throw first;
  const problem = first.file === source.name ? bareMessageOf(first) : first.message;
  const problems = [problem, ...(salvage?.notes ?? [])];
  return { ok: false, checksummed: salvage !== undefined, problems, damaged: salvage?.lost ?? [], notes: [] };
}

/** Decodes all of an RA file, gzipped or not. Damage is reported; any other failure is thrown. `source` stays open. */
export async function verifyRa(source: ByteSource, options: RaReaderOptions = {}): Promise<RaVerdict> {
  const borrowed = sliceSource(source, 0, source.size);
  const isGzipped = isGzip(await readBytes(source, 0, Math.min(3, source.size)));
  try {
    return await verifyIntact(await (isGzipped ? openGzippedRa : openRa)(borrowed, options), isGzipped);
  } catch (error) {
    if (!mayBeDamage(error)) throw error;
    return surveyDamage(borrowed, error, options);
  }
}
