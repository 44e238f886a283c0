import { drain } from "../../stream/bytes/pieces.js";
import type { Box } from "../../array/selecting/box.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayReader, ArrayStream } from "../../stream/reader.js";

/** What checking an array found. */
export interface Verdict {
  /** Nothing wrong was found. How much that proves depends on `checksummed`. */
  ok: boolean;
  /** Checksums cover the values. */
  checksummed: boolean;
  /** `repair` can mend it, or save what is intact. */
  repairable: boolean;
  /** What is wrong, in words. */
  problems: string[];
  /** The regions of a packed RA file whose values cannot be read. */
  damaged: Box[];
  /** What was not checked, and what else to know, in words. */
  notes: string[];
  /** Present where the file has parity. `healable` says that `repair` gives back every byte. */
  parity?: { percent: number; intact: boolean; healable: boolean };
  /** @internal The file says that parity follows its data. */
  expectsParity?: boolean;
}

export interface Salvage {
  /** The array, with zeros where values are lost. It owns the source. */
  reader: ArrayReader;
  chunks: number;
  lostChunks: number;
  /** The regions that read as zeros. */
  lost: Box[];
  /** What else is lost or in doubt, in words. */
  notes: string[];
  /** Whether anything is lost. Some notes tell only of damage that cost nothing, such as a header that has a copy. */
  lossy: boolean;
}

export function savesValues({ chunks, lostChunks }: Pick<Salvage, "chunks" | "lostChunks">): boolean {
  return chunks === 0 || lostChunks < chunks;
}

export const HAS_LOST_REGIONS = "a repair left zeros in place of lost values; the metadata lists them as lostInRepair";

/** Reads the values and any indices, only so that whatever checks them does. */
export async function readToEnd(stream: ArrayStream): Promise<void> {
  await drain(stream.blocks());
  if (stream.indices) await readToEnd(stream.indices);
}

/** The new file verifies as intact, so it has to say itself which of its zeros are not data. */
export function noteOfLosses(lost: Box[], metadata: Metadata | undefined): Metadata | undefined {
  if (lost.length === 0) return undefined;
  const earlier = Array.isArray(metadata?.lostInRepair) ? metadata.lostInRepair : [];
  return { lostInRepair: [...earlier, ...lost.map(({ start, shape }) => ({ start: [...start], shape: [...shape] }))] };
}
