// Archive a stack of images, read a window of it, and get every bit back.
//   node examples/archive.js
import assert from "node:assert";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { open, read, save, slice } from "rawarray";
import { sampleStack } from "./sample-stack.js";

const folder = await mkdtemp(join(tmpdir(), "rawarray-"));
const path = join(folder, "cells.ra");
const stack = sampleStack();

await save(path, stack, { codec: "balanced", metadata: { stain: "DAPI", exposure: 0.2 }, verify: true });
console.log(`Packed ${stack.data.byteLength} bytes into ${(await stat(path)).size}.`);

// Opening loads no values, and a window decodes only the chunks that it touches.
const archive = await open(path);
const corner = await archive.get([3, slice(0, 2), slice(0, 4)]);
await archive.close();
console.log("A corner of plane 3:", corner.data);

const back = await read(path);
assert.deepStrictEqual(back.data, stack.data);
console.log("Every value came back, with", back.metadata);

await rm(folder, { recursive: true });
