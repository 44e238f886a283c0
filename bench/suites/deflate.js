// What it costs to give a deflate stream back: in size for each writer, and in time beside zlib's own.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { convert, pack, unpack } from "rawarray";
import { WRITERS } from "../../spec/support/deflate.js";
import { runCommand, runProgram, timeOnce } from "../measure.js";
import { atMost, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const CORPUS = fileURLToPath(new URL("../../../shared/corpus/", import.meta.url));
const ARRAYS = ["cells_12bit", "ct_volume", "photo_rgb", "sky_ccd"];
const QUIET = { onWarning() {}, overwrite: true };
const ROUNDS = 5;

/** Writes an NPY file in another format, and prints the seconds that zlib alone needs for its streams. */
const WRITE_AND_TIME = `
import sys, time, zlib, numpy as np, tifffile
from PIL import Image
source, target, level = sys.argv[1], sys.argv[2], int(sys.argv[3])
values, settings = np.load(source), ()
is_colour = values.ndim == 3 and values.shape[-1] == 3
picture = values if is_colour else values.reshape(-1, values.shape[-1]).view(f"u{values.itemsize}")
if target.endswith(".png"):
    Image.fromarray(picture).save(target, compress_level=level)
    data, at, stored = open(target, "rb").read(), 8, b""
    while at < len(data):
        end = at + 8 + int.from_bytes(data[at : at + 4], "big")
        stored, at = stored + (data[at + 8 : end] if data[at + 4 : at + 8] == b"IDAT" else b""), end + 4
    contents, settings = [zlib.decompress(stored)], (9, zlib.Z_FILTERED)
elif target.endswith(".tif"):
    rows = max(1, 8192 // picture[0].nbytes)
    contents = [picture[at : at + rows].tobytes() for at in range(0, len(picture), rows)]
    strips = (zlib.compress(content, level) for content in contents)
    tifffile.imwrite(target, strips, shape=picture.shape, dtype=picture.dtype, compression="zlib", rowsperstrip=rows)
else:
    contents, writer = [open(source, "rb").read()], zlib.compressobj(level, zlib.DEFLATED, 31)
    open(target, "wb").write(writer.compress(contents[0]) + writer.flush())
def seconds():
    start = time.perf_counter()
    for content in contents:
        writer = zlib.compressobj(level, zlib.DEFLATED, 15, *settings)
        writer.compress(content), writer.flush()
    return time.perf_counter() - start
print(min(seconds() for _ in range(3)))`;

function arraysFor(scale, pathOf) {
  if (existsSync(CORPUS)) return ARRAYS.slice(0, scale < 1 ? 1 : undefined).map((name) => `${CORPUS}${name}.npy`);
  writeStack(pathOf("generated.npy"), stackShape(0));
  return [pathOf("generated.npy")];
}

/** The bytes over `valuesOnly`. It counts only if the file comes back. */
async function costOf(input, pathOf) {
  for (const name of ["whole.ra", "values.ra"]) rmSync(pathOf(name), { force: true });
  const whole = await pack(input, pathOf("whole.ra"), QUIET);
  const values = await pack(input, pathOf("values.ra"), { ...QUIET, valuesOnly: true });
  await unpack(whole.output, pathOf("back"));
  runProgram("cmp", [input, pathOf("back", basename(input))]);
  rmSync(pathOf("back"), { recursive: true });
  return whole.outputBytes - values.outputBytes;
}

async function sizes(arrays, scale, pathOf) {
  heading(
    "Deflate: size",
    "An NPY file through each gzip writer. The archive over `--values-only`, in % of the NPY file.",
  );
  const rows = [];
  for (const [writer, write] of Object.entries(WRITERS).filter(([name]) => scale >= 1 || name.endsWith("-6"))) {
    const row = [writer];
    for (const array of arrays) {
      writeFileSync(pathOf("a.npy.gz"), await write(readFileSync(array)));
      row.push((100 * (await costOf(pathOf("a.npy.gz"), pathOf))) / statSync(array).size);
    }
    rows.push(row);
  }
  table(["writer", ...arrays.map((array) => basename(array, ".npy"))], rows);
  const worstOf = (names) => Math.max(...rows.flatMap(([writer, ...costs]) => (names.test(writer) ? costs : [])));
  atMost("deflate: cost of zlib's streams, at worst", worstOf(/^zlib/), 0.2, "%");
  for (const program of ["gzip", "pigz", "Node", "libdeflate-gzip"])
    atMost(
      `deflate: cost of ${program} at levels 1, 6 and 9, at worst`,
      worstOf(RegExp(`^${program} -[169]$`)),
      3,
      "%",
    );
}

async function bestTimes(jobs, rounds) {
  const best = {};
  for (let round = 0; round < rounds; round++) {
    for (const [name, job] of Object.entries(jobs))
      best[name] = Math.min(best[name] ?? Infinity, (await timeOnce(job)).seconds);
  }
  return best;
}

async function times(arrays, scale, pathOf) {
  const method = `Files from Python's zlib, with TIFF strips of about 8 kB. Best of ${ROUNDS}, in one process. The time beside the codec's is that of
\`pack\`, with its check, less \`pack --values-only\`, and that of \`unpack\` less converting the values to NPY. Both are in multiples of zlib's.`;
  heading("Deflate: time", method);
  const rows = [];
  const kinds = [
    ["npy.gz", 6],
    ["png", 6],
    ["tif", 6],
    ...(scale < 1
      ? []
      : [
          ["npy.gz", 1],
          ["npy.gz", 9],
        ]),
  ];
  for (const array of arrays) {
    for (const [ending, level] of kinds) {
      const input = pathOf(`a.${ending}`);
      const zlib = Number(execFileSync("/usr/bin/python3", ["-c", WRITE_AND_TIME, array, input, String(level)]));
      const cost = (100 * (await costOf(input, pathOf))) / statSync(array).size;
      const jobs = {
        pack: () => pack(input, pathOf("whole.ra"), QUIET),
        packValues: () => pack(input, pathOf("values.ra"), { ...QUIET, valuesOnly: true }),
        unpack: () =>
          unpack(pathOf("whole.ra"), pathOf("out"), QUIET).finally(() => rmSync(pathOf("out"), { recursive: true })),
        unpackValues: () =>
          convert(pathOf("values.ra"), pathOf("out.npy"), QUIET).finally(() => rmSync(pathOf("out.npy"))),
      };
      const best = await bestTimes(jobs, scale < 1 ? 1 : ROUNDS);
      const packing = (best.pack - best.packValues) / zlib;
      const unpacking = (best.unpack - best.unpackValues) / zlib;
      rows.push({ name: basename(array, ".npy"), ending, level, cost, milliseconds: 1000 * zlib, packing, unpacking });
    }
  }
  table(["array", "as", "level", "cost, %", "zlib, ms", "pack", "unpack"], rows.map(Object.values));
  const worstOf = (key) => Math.max(...rows.map((row) => row[key]));
  atMost("deflate: cost of zlib's streams in PNG, TIFF and gzip files, at worst", worstOf("cost"), 0.2, "%");
  atMost("deflate: time to pack, against zlib's, at worst", worstOf("packing"), 1.5, "x");
  atMost("deflate: time to unpack, against zlib's, at worst", worstOf("unpacking"), 1.5, "x");
}

function longStream(scale, pathOf) {
  heading("Deflate: one long stream", "A stack of 1 GiB through `pigz -1`. Whole processes.");
  const input = pathOf("long.npy.gz");
  writeStack(pathOf("long.npy"), stackShape(GIB * scale));
  runProgram("pigz", ["-1", pathOf("long.npy")]);
  const jobs = {
    pack: runCommand("pack", input, "-o", pathOf("long.ra")),
    unpack: runCommand("unpack", pathOf("long.ra"), "-o", pathOf("long")),
  };
  runProgram("cmp", [input, pathOf("long", "long.npy.gz")]);
  const rows = Object.entries(jobs).map(([job, { seconds, megabytes }]) => [job, seconds, megabytes]);
  table(["job", "seconds", "peak MB"], rows);
  for (const [job, , megabytes] of rows) atMost(`deflate: ${job} one long stream, peak memory`, megabytes, 300, " MB");
}

export default async function ({ scale, pathOf }) {
  const arrays = arraysFor(scale, pathOf);
  await sizes(arrays, scale, pathOf);
  await times(arrays, scale, pathOf);
  longStream(scale, pathOf);
}
