// Make a small tree of recordings, and have Dask workers pack its folders and then work on the archives directly.
//   node examples/dask/run.js [FOLDER]
// It needs a Python with numpy and distributed; set PYTHON if that is not python3. Files are kept only in a FOLDER.
import { execFileSync } from "node:child_process";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { save } from "rawarray";

const kept = process.argv[2];
const folder = kept ?? (await mkdtemp(join(tmpdir(), "rawarray-")));
const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

try {
  // A stand-in for your recordings: noise on a background that rises from plane to plane.
  const shape = [22, 96, 128];
  const planeSize = shape[1] * shape[2];
  const sample = (_, at) => 500 + 40 * Math.floor(at / planeSize) + Math.floor(Math.random() * 30);
  for (const day of ["monday", "tuesday"]) {
    await mkdir(join(folder, "raw", day), { recursive: true });
    const data = Uint16Array.from({ length: shape[0] * planeSize }, sample);
    await save(join(folder, "raw", day, "cells.tif"), { dtype: "uint16", shape, data });
  }

  const job = [beside("on_cluster.py"), join(folder, "raw"), join(folder, "archive")];
  const env = { ...process.env, PYTHONPATH: beside("../../python") };
  execFileSync(process.env.PYTHON ?? "python3", job, { stdio: "inherit", env });
} finally {
  if (!kept) await rm(folder, { recursive: true });
}
