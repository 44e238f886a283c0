// Tells whether an archive's original rests on the package pako.
import type { ArrayReader } from "../stream/reader.js";
import { makeWithPako } from "./compressors/pako.js";
import { filesIn, type Listing } from "./listing.js";
import { PartReader } from "./part-reader.js";
import { partsOf } from "./restore.js";
import { MemberValues } from "./values.js";

async function hasPakoPart(parts: PartReader, depth: number): Promise<boolean> {
  for (let part; (part = await parts.next(depth));) {
    if (part.kind !== "compressed") await parts.skip(part, depth);
    else if (part.compressor.make === makeWithPako || (await hasPakoPart(parts, depth + 1))) return true;
  }
  return false;
}

/** It goes through the parts, and reads no values. */
export async function needsPako(reader: ArrayReader, listing: Listing): Promise<boolean> {
  const values = new MemberValues(reader, listing.shape);
  const parts = new PartReader(partsOf(reader), values);
  try {
    for (let left = filesIn(listing.entries).length; left > 0; left--) if (await hasPakoPart(parts, 0)) return true;
    return false;
  } finally {
    await values.close().finally(() => parts.close());
  }
}
