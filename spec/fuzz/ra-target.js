import assert from "node:assert/strict";
import { salvageRa } from "../../dist/formats/ra/salvage/salvage.js";
import { decodeRa } from "../../dist/index.js";
import { memorySource } from "../../dist/io/source.js";
import { collect } from "../support/helpers.js";
import { bufferOf, opened, streamed, withMendedChecksums } from "../support/ra.js";
import { outcomeOf } from "./fuzzer.js";

const limits = { maxArrayBytes: 2 ** 20, maxDecompressedBytes: 2 ** 20 };

async function readAll(reader) {
  await collect(reader);
  for (const section of reader.sections ?? [])
    await collect(section.open ? await section.open() : { blocks: section.bytes });
}

/** Besides failing cleanly, the in-memory and the streaming reader must agree. */
export function raTarget(name, seeds) {
  async function run(bytes) {
    const inMemory = await outcomeOf(() => bufferOf(decodeRa(bytes, { limits, integers: true }).data));
    const streaming = await outcomeOf(async () => (await streamed(bytes, { limits })).values);
    if (!/ragged/.test(inMemory.error?.message)) assert.deepEqual(streaming.values, inMemory.values);
    if (!streaming.error) return readAll(await opened(bytes, { limits, isThorough: true }));
    await outcomeOf(async () => readAll((await salvageRa(memorySource(bytes), { limits })).reader));
    throw streaming.error;
  }
  return { name, seeds, mend: withMendedChecksums, run };
}
