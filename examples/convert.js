// Take an array from RA to a darr folder, on to a TIFF stack, and back to RA.
//   node examples/convert.js
import assert from "node:assert";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { convert, read, save } from "rawarray";
import { sampleStack } from "./sample-stack.js";

const folder = await mkdtemp(join(tmpdir(), "rawarray-"));
const [ra, darr, tiff, packed] = ["cells.ra", "cells.darr", "cells.tif", "back.ra"].map((name) => join(folder, name));
const stack = sampleStack();
await save(ra, stack);

// The output's extension names its format. Each conversion streams, so the array never has to fit in memory.
await convert(ra, darr);
console.log("The darr folder holds", (await readdir(darr)).join(", "));
await convert(darr, tiff);
await convert(tiff, packed, { codec: "fast" });

const back = await read(packed);
assert.deepStrictEqual([back.shape, back.data], [stack.shape, stack.data]);
console.log(`RA -> darr -> TIFF -> RA kept all ${back.data.length} values.`);

await rm(folder, { recursive: true });
