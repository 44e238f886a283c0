// Export a packed stack to darr, have Dask workers subtract each plane's background, and pack their result.
//   node examples/dask/run.js [FOLDER]
// It needs a Python with numpy and distributed; set PYTHON if that is not python3. Files are kept only in a FOLDER.
import { execFileSync } from "node:child_process";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { convert, create, pack, save } from "rawarray";

const kept = process.argv[2];
const folder = kept ?? (await mkdtemp(join(tmpdir(), "rawarray-")));
const [archive, input, output, result] = ["in.ra", "in.darr", "out.darr", "out.ra"].map((name) => join(folder, name));
await mkdir(folder, { recursive: true });

try {
  // A stand-in for your archive: noise on a background that rises from plane to plane.
  const shape = [22, 96, 128];
  const planeSize = shape[1] * shape[2];
  const sample = (_, at) => 500 + 40 * Math.floor(at / planeSize) + Math.floor(Math.random() * 30);
  const data = Uint16Array.from({ length: shape[0] * planeSize }, sample);
  await save(archive, { dtype: "uint16", shape, data }, { codec: "balanced" });

  // Workers map darr's bare values with NumPy alone. The result gets its full size now, so none of them needs a lock.
  await convert(archive, input);
  await (await create(output, { dtype: "int32", shape })).close();

  const job = fileURLToPath(new URL("subtract_background.py", import.meta.url));
  execFileSync(process.env.PYTHON ?? "python3", [job, input, output], { stdio: "inherit" });

  const { ratio } = await pack(output, result);
  console.log(`Packed the result, ${ratio.toFixed(1)} times smaller.`);
} finally {
  if (!kept) await rm(folder, { recursive: true });
}
