import type { Box } from "../array/box.js";
import { RawArrayError } from "../array/errors.js";
import type { Metadata } from "../array/metadata.js";
import { checkedCodec } from "../formats/ra/codec-names.js";
import { type Salvage, salvageRa, savesValues } from "../formats/ra/salvage.js";
import { formatNamedBy, isRaFormat } from "../formats/output-format.js";
import { isGzip } from "../compression/gzip-decoder.js";
import { type ByteSource, readBytes } from "../io/source.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";
import type { InputOptions } from "./input/open-input.js";
import { type OutputOptions, writeOutput } from "./output/write-output.js";

export interface RepairRaOptions extends InputOptions, Pick<OutputOptions, "overwrite" | "onProgress"> {}

/** The new file verifies as intact, so it has to say itself which of its zeros are not data. */
function noteOfLosses(lost: Box[], metadata: Metadata | undefined): Metadata | undefined {
  if (lost.length === 0) return undefined;
  const earlier = Array.isArray(metadata?.lostInRepair) ? metadata.lostInRepair : [];
  return { lostInRepair: [...earlier, ...lost.map(({ start, shape }) => ({ start: [...start], shape: [...shape] }))] };
}

/** Writes a new packed file from every intact chunk of a damaged one. `source` stays open. */
export async function repairRa(
  source: ByteSource,
  output: string,
  options: RepairRaOptions,
): Promise<Omit<Salvage, "reader">> {
  if (isGzip(await readBytes(source, 0, Math.min(3, source.size)))) {
    const message = "is gzipped; save what gunzip can still give (gunzip -c FILE > part.ra), and repair that";
    throw new RawArrayError("UNSUPPORTED", message, { file: source.name });
  }
  const { reader, ...found } = await salvageRa(source, { ...options, pool: sharedPool(options.threads) });
  if (!savesValues(found)) {
    const message = "has no intact chunk, so no value can be saved; restore it from another copy";
    throw new RawArrayError("CORRUPT", message, { file: source.name });
  }
  const format = formatNamedBy(output) ?? "ra";
  const codec = isRaFormat(format) ? checkedCodec(reader.details.codec) : undefined;
  const metadata = noteOfLosses(found.lost, reader.header.metadata);
  await writeOutput(reader, output, { ...options, format, codec, metadata, verify: true });
  return found;
}
