import assert from "node:assert/strict";
import { read, save } from "rawarray";

const arrayOf = (...shape) => {
  const length = shape.reduce((count, side) => count * side);
  return { dtype: "uint16", shape, data: new Uint16Array(length).map((_, index) => index % 1021) };
};

let workers = 0;
process.on("worker", () => workers++);
const large = arrayOf(16, 1024, 1024);
await save("large.ra", large, { codec: "balanced", threads: 2 });
assert.deepEqual(await read("large.ra"), large);
assert.ok(workers > 0, "a large array is packed by workers");

// Each of these loads a dependency of its own on first use.
const small = arrayOf(20, 30);
for (const extension of ["ra.gz", "darr", "darr.tar.xz", "darr.tar.bz2", "npy", "png", "tif"]) {
  await save(`small.${extension}`, small);
  assert.deepEqual((await read(`small.${extension}`)).data, small.data);
}
