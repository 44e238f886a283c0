import { bareMessageOf, type RawArrayError } from "../../array/errors.js";
import { describeNoiseRecord, noiseRecordOf } from "../../array/noise/record.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import type { ArrayReader } from "../../stream/reader.js";
import type { FormatOptions } from "../format.js";
import { HAS_LOST_REGIONS, readToEnd, savesValues, type Verdict } from "../shared/verdict.js";
import { openRa, type RaReaderOptions } from "./reader.js";
import { isDamage, mayBeDamage } from "./reading.js";
import { salvageRa } from "./salvage/salvage.js";

type VerifyOptions = RaReaderOptions & Pick<FormatOptions, "readThrough">;

const NO_CHECKSUM = "has no checksum, so only its structure was checked: a changed value would go unnoticed";
const UNFINISHED = "a program is adding to it, or ended without closing it: it is checked up to the last flush";

async function verifyIntact(reader: ArrayReader, { wrapper, readThrough }: VerifyOptions): Promise<Verdict> {
  const checked: string[] = [];
  try {
    checked.push(...((await (readThrough ?? readToEnd)(reader)) ?? []));
    for (const section of reader.sections ?? []) {
      if (section.kind === "member") await readToEnd(await section.open());
      else for await (const piece of section.bytes()) void piece;
    }
  } finally {
    await reader.close();
  }
  const { checksummed = wrapper !== undefined } = reader;
  const notes = checksummed ? checked : [`a classic RA file (codec ${reader.details.codec}) ${NO_CHECKSUM}`];
  const { appended } = reader.details;
  if (appended && !wrapper) notes.push(`no checksum covers the ${appended} bytes that another program left at its end`);
  if (reader.details.unfinished) notes.push(UNFINISHED);
  if (reader.header.metadata?.lostInRepair) notes.push(HAS_LOST_REGIONS);
  const rounded = noiseRecordOf(reader.header);
  if (rounded) notes.push(`it is lossy: it was ${describeNoiseRecord(rounded)}`);
  const expectsParity = reader.storage?.hasParity && !wrapper;
  return {
    ok: true,
    checksummed,
    repairable: false,
    problems: [],
    damaged: [],
    notes,
    ...(expectsParity && { expectsParity }),
  };
}

/** Reading stops at the first fault. A scan finds all the others, and tells a damaged header from an unknown one. */
async function surveyDamage(source: ByteSource, first: RawArrayError, options: RaReaderOptions): Promise<Verdict> {
  const salvage = await salvageRa(source, options).catch((error: unknown) => {
    if (!mayBeDamage(error)) throw error;
  });
  if (!isDamage(first) && !salvage?.notes.length) throw first;
  const problem = first.file === source.name ? bareMessageOf(first) : first.message;
  const problems = [problem, ...(salvage?.notes ?? [])];
  const isPacked = salvage !== undefined;
  const repairable = isPacked && savesValues(salvage);
  return { ok: false, checksummed: isPacked, repairable, problems, damaged: salvage?.lost ?? [], notes: [] };
}

/** Decodes all of an RA file. Damage is reported; any other failure is thrown. `source` stays open. */
export async function verifyRa(source: ByteSource, options: VerifyOptions = {}): Promise<Verdict> {
  const borrowed = sliceSource(source, 0, source.size);
  try {
    return await verifyIntact(await openRa(borrowed, { ...options, isThorough: true }), options);
  } catch (error) {
    if (!mayBeDamage(error)) throw error;
    return surveyDamage(borrowed, error, options);
  }
}
