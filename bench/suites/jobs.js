import { spawnSync } from "node:child_process";
import { closeSync, fsyncSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { read } from "rawarray";
import { IMAGES } from "../kinds.js";
import { alternating, bufferOf, runCommand, runProgram } from "../measure.js";
import { atMost, figure, heading, median, sum, table } from "../report.js";
import { CpuTimes, printProjection } from "../serial.js";

const STACK_BYTES = 512e6;
const ROUNDS = 5;
const MAX_MEGABYTES = 300;

/** Writes the planes again and again as a TIFF stack, each round of copies shifted further down and across. */
function writeShiftedStack({ dtype, shape, data }, wantedBytes, path) {
  const values = bufferOf(data);
  const itemSize = data.BYTES_PER_ELEMENT;
  const [height, width] = shape.slice(-2);
  const planeBytes = height * width * itemSize;
  const planes = values.length / planeBytes;
  const count = Math.max(2, Math.round(wantedBytes / planeBytes));
  const file = openSync(`${path}.bin`, "w");
  for (let page = 0; page < count; page++) {
    const plane = values.subarray((page % planes) * planeBytes).subarray(0, planeBytes);
    const shift = (Math.floor(page / planes) * (7 * width + 3) * itemSize) % planeBytes;
    writeFileSync(file, Buffer.concat([plane.subarray(shift), plane.subarray(0, shift)]));
  }
  fsyncSync(file);
  closeSync(file);
  runCommand("convert", `${path}.bin`, path, "--in-dtype", dtype, "--in-shape", `${[count, height, width]}`);
  rmSync(`${path}.bin`);
  return count * planeBytes;
}

/** Runs a line of shell from "$1" to "$2", and waits until the output is on disk, as our commands do. */
const synced = (line, input, output) =>
  runProgram("sh", ["-c", `${line} && sync "$2" "$3"`, "sh", input, output, dirname(output)]);

const TO_PLAIN = { ours: ["convert"], ending: ".tif", peer: 'tiffcp -c none "$1" "$2"', goal: 1.5 };
/** `make` gives the job's input from the plain stack. */
const JOBS = {
  "pack --codec fast": {
    ours: ["pack", "--codec", "fast"],
    ending: ".ra",
    peer: 'zstd -q -1 -T2 "$1" -o "$2"',
    against: "zstd -1 -T2",
    goal: 0.9,
  },
  pack: { ours: ["pack"], ending: ".ra", peer: 'zstd -q -3 -T2 "$1" -o "$2"', against: "zstd -3 -T2", goal: 1.25 },
  "deflate TIFF to plain": {
    ...TO_PLAIN,
    input: "deflate.tif",
    make: (...paths) => synced('tiffcp -c zip "$1" "$2"', ...paths),
  },
  "LZW TIFF to plain": {
    ...TO_PLAIN,
    input: "lzw.tif",
    make: (...paths) => synced('tiffcp -c lzw "$1" "$2"', ...paths),
  },
  ".ra.gz to NPY": {
    ours: ["convert"],
    ending: ".npy",
    peer: 'gzip -dc "$1" > "$2"',
    goal: 1.5,
    input: "stack.ra.gz",
    make(stack, input) {
      runCommand("convert", stack, `${input}.ra`);
      synced('gzip -c "$1" > "$2" && rm "$1"', `${input}.ra`, input);
    },
  },
};

function measureJob({ ours: [command, ...flags], ending, peer, input: name, make }, stack, pathOf) {
  const input = make ? pathOf(name) : stack;
  make?.(stack, input);
  const outputs = { ours: pathOf(`ours${ending}`), peer: pathOf("peer") };
  const sizes = {};
  const times = new CpuTimes();
  const results = alternating(
    {
      ours: () => times.run(command, input, ...(command === "pack" ? ["-o"] : []), outputs.ours, ...flags),
      peer: () => synced(peer, input, outputs.peer),
    },
    {
      rounds: ROUNDS,
      tidy(who) {
        // A job counts only if its output holds the stack's values.
        if (who === "ours" && !sizes.ours) runCommand("diff", stack, outputs.ours);
        sizes[who] = statSync(outputs[who]).size / 1e6;
        rmSync(outputs[who]);
      },
    },
  );
  if (make) rmSync(input);
  return { ...results, sizes, times };
}

const isInstalled = (program) => spawnSync("sh", ["-c", `command -v ${program}`]).status === 0;

/** The CPU seconds of hashing a file, which no number of cores can shorten. */
function hashSeconds(path) {
  const { report } = runProgram("bash", ["-c", 'TIMEFORMAT="%U %S"; { time openssl sha256 "$1"; } 2>&3', "bash", path]);
  return sum(report.replaceAll(",", ".").split(" ").map(Number));
}

export default async function ({ scale, planes, pathOf }) {
  const stack = pathOf("stack.tif");
  const bytes = writeShiftedStack(planes ? await read(planes) : IMAGES.cells(), scale * STACK_BYTES, stack);
  const source = planes ? basename(planes) : "a generated image";
  heading(
    "Whole jobs",
    `A TIFF stack of ${figure(bytes / 1e6)} MB, made of shifted copies of ${source}. Whole processes with their default ` +
      `checks: medians of ${ROUNDS} alternating runs. Each peer's output is synced, as ours is.`,
  );
  const rows = [];
  const timed = [];
  for (const [name, job] of Object.entries(JOBS)) {
    const [program] = job.peer.split(" ");
    if (!isInstalled(program)) {
      console.log(`\n${name} is left out, because ${program} is not installed.`);
      continue;
    }
    const { ours, peer, sizes, times } = measureJob(job, stack, pathOf);
    const { against = program } = job;
    timed.push({ name, bytes, times });
    const ratio = ours.seconds / peer.seconds;
    rows.push([name, ours.seconds, ours.megabytes, sizes.ours, against, peer.seconds, sizes.peer, ratio]);
    atMost(`${name}: median time against ${against}`, ratio, job.goal, "x");
    atMost(`${name}: peak memory`, ours.megabytes, MAX_MEGABYTES, " MB");
  }
  table(["job", "seconds", "peak MB", "output MB", "peer", "its seconds", "its output MB", "time against it"], rows);
  printProjection("Whole jobs on more cores", timed);
  const packing = timed.find(({ name }) => name === "pack");
  if (!packing || !isInstalled("openssl")) return;
  const hashing = median(Array.from({ length: ROUNDS }, () => hashSeconds(stack)));
  console.log(`\n\`openssl sha256\` of the stack takes ${figure(hashing)} CPU seconds.`);
  atMost("pack: the main thread's CPU time against openssl sha256", packing.times.main / hashing, 1.5, "x");
}
