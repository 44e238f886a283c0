import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDarr } from "../../dist/formats/darr/reader.js";
import { memoryReader } from "../../dist/stream/readers/memory.js";
import { locatePath } from "../../dist/io/fs/paths.js";
import { collect } from "./helpers.js";

export const bufferOf = (data) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);

export const streamOf = (dtype, shape, data, more) => memoryReader({ dtype, shape, ...more }, bufferOf(data));

/** Three subarrays of int16 pairs, the second empty. */
export function raggedStream(more, bounds = [0, 2, 2, 2, 2, 3]) {
  return {
    ...streamOf("int16", [3, 2], Int16Array.of(1, 2, 3, 4, 5, 6), more),
    indices: streamOf("int64", [bounds.length / 2, 2], BigInt64Array.from(bounds, BigInt)),
  };
}

/** Makes a darr array's folder without the library. */
export function makeDarr(path, description, data) {
  mkdirSync(path, { recursive: true });
  const entries = { arrayorder: "C", byteorder: "little", darrobject: "Array", darrversion: "0.6.3", ...description };
  writeFileSync(join(path, "arraydescription.json"), JSON.stringify(entries));
  writeFileSync(join(path, "arrayvalues.bin"), data);
  return path;
}

export function makeRagged(path, summary, [values, valueData], [indices, indexData]) {
  makeDarr(join(path, "values"), values, valueData);
  makeDarr(join(path, "indices"), indices, indexData);
  const entries = { darrobject: "RaggedArray", darrversion: "0.6.3", numtype: values.numtype, ...summary };
  writeFileSync(join(path, "arraydescription.json"), JSON.stringify({ atom: values.shape.slice(1), ...entries }));
  return path;
}

/** All that a reader gives. It is closed afterwards. */
export async function drain(reader) {
  try {
    const indices = reader.indices && { ...reader.indices.header, bytes: await collect(reader.indices) };
    return { ...reader.header, bytes: await collect(reader), ...(indices && { indices }) };
  } finally {
    await reader.close();
  }
}

export const openFolder = async (path, options) => openDarr((await locatePath(path)).folder, options);
export const readFolder = async (path, options) => drain(await openFolder(path, options));

/** Every name under a folder, with the content of the files. */
export function treeOf(path) {
  return Object.fromEntries(
    readdirSync(path, { withFileTypes: true }).map((entry) => [
      entry.name,
      entry.isDirectory() ? treeOf(join(path, entry.name)) : readFileSync(join(path, entry.name), "latin1"),
    ]),
  );
}
