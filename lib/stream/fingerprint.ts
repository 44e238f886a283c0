// Lets an output be compared with what went into it, without reading the input a second time.
import { isDeepStrictEqual } from "node:util";
import { RawArrayError } from "../array/errors.js";
import { hasEntries } from "../array/metadata.js";
import type { ArrayHeader } from "../array/ndarray.js";
import { crc32 } from "../codecs/crc32.js";
import type { ArrayStream } from "./reader.js";

/** Values are summed in spans of this size, so that a fault in one cannot be hidden by a fault in another. */
const SPAN_BYTES = 2 ** 22;

export interface Fingerprint {
  bytes: number;
  checksums: number[];
}

export interface RecordedStream extends ArrayStream {
  readonly indices?: RecordedStream;
  /** Of the latest pass over the blocks. */
  readonly fingerprint: Fingerprint;
}

/** A file's values, which a writer can take without a reader in between, and check while it writes. */
export interface DirectValues {
  readonly bigEndian: boolean;
  /** Reads the next values, as they are stored. Calls may overlap. */
  fill(target: Uint8Array): Promise<void>;
  /** Asks for the check, and gets a digest of the chunks once all have been read back and compared. */
  onCompared?: (chunks: string) => void;
}

function add(fingerprint: Fingerprint, block: Uint8Array): void {
  for (let at = 0; at < block.length;) {
    const span = Math.floor(fingerprint.bytes / SPAN_BYTES);
    const part = block.subarray(at, at + SPAN_BYTES - (fingerprint.bytes % SPAN_BYTES));
    fingerprint.checksums[span] = crc32(part, fingerprint.checksums[span]);
    fingerprint.bytes += part.length;
    at += part.length;
  }
}

async function* summedBlocks(stream: ArrayStream, fingerprint: Fingerprint): AsyncGenerator<Uint8Array> {
  Object.assign(fingerprint, { bytes: 0, checksums: [] });
  for await (const block of stream.blocks()) {
    add(fingerprint, block);
    yield block;
  }
}

/** Values that `willBeProved` in another way are not summed. */
export function recorded(stream: ArrayStream, willBeProved = false): RecordedStream {
  const fingerprint: Fingerprint = { bytes: 0, checksums: [] };
  const { name, header, indices } = stream;
  return {
    name,
    header,
    indices: indices && recorded(indices),
    fingerprint,
    blocks: () => (willBeProved ? stream.blocks() : summedBlocks(stream, fingerprint)),
  };
}

async function hasValuesOf(written: RecordedStream | undefined, found: ArrayStream | undefined): Promise<boolean> {
  if (!written || !found) return written === found;
  const fingerprint: Fingerprint = { bytes: 0, checksums: [] };
  for await (const block of found.blocks()) add(fingerprint, block);
  return isDeepStrictEqual(fingerprint, written.fingerprint);
}

/** A header's parts by name, in a form that does not tell an empty part from an absent one. */
function partsOf(header: ArrayHeader): Record<string, unknown> {
  const { dtype, shape, metadata, fields, quantization, trailingBytes } = header;
  return {
    dtype,
    shape: [...shape],
    metadata: hasEntries(metadata) ? metadata : undefined,
    "record fields": (fields ?? []).map(({ name, dtype, offset, shape = [] }) => [name, dtype, offset, ...shape]),
    "quantization step": quantization && [quantization.step, quantization.decimals, quantization.dtype],
    "bytes after the data": crc32(trailingBytes ?? new Uint8Array()),
  };
}

/** Fails unless `found` holds what was written. Only some formats keep the whole header. */
export async function checkReadBack(
  written: RecordedStream,
  found: ArrayStream,
  { file, keepsHeader, isProved }: { file: string; keepsHeader: boolean; isProved?: boolean },
): Promise<void> {
  const before = partsOf(written.header);
  const after = partsOf(found.header);
  const faults = keepsHeader ? Object.keys(before).filter((part) => !isDeepStrictEqual(before[part], after[part])) : [];
  if (!isProved && !(await hasValuesOf(written, found))) faults.push("values");
  if (!(await hasValuesOf(written.indices, found.indices))) faults.push("subarray indices");
  if (faults.length > 0) throw notReadBack(faults, file);
}

export function notReadBack(parts: readonly string[], file: string, cause?: unknown): RawArrayError {
  const fault = `its ${parts.join(" and ")} did not read back as written, so it was not kept`;
  const message = `${fault}; check the disk and memory, and report it if it happens again`;
  return new RawArrayError("MISMATCH", message, { file, cause });
}
