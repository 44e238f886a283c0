import { mkdirSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { read, save } from "rawarray";
import { IMAGES } from "../kinds.js";
import { alternating, runCommand, runProgram } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { CpuTimes, printProjection } from "../serial.js";

const FILES = 2000;
const SIDE = 256;
const FILES_PER_WELL = 100;
const ROUNDS = 5;

/** Tiles cut from the planes at ever other places. */
function* tilesOf({ shape, data }, count) {
  const [height, width] = shape.slice(-2);
  const planes = data.length / (height * width);
  for (let number = 0; number < count; number++) {
    const top = (number % planes) * height + ((37 * number) % (height - SIDE + 1));
    const left = (101 * number) % (width - SIDE + 1);
    const tile = new data.constructor(SIDE * SIDE);
    for (let row = 0; row < SIDE; row++) {
      const start = (top + row) * width + left;
      tile.set(data.subarray(start, start + SIDE), row * SIDE);
    }
    yield tile;
  }
}

export async function writePlate(image, count, plate, stack) {
  let number = 0;
  for (const tile of tilesOf(image, count)) {
    const well = `${plate}/well-${Math.floor(number / FILES_PER_WELL)}`;
    mkdirSync(well, { recursive: true });
    await save(`${well}/${number++}.tif`, tile, { shape: [SIDE, SIDE] });
  }
  await save(stack, tilesOf(image, count), { shape: [count, SIDE, SIDE] });
}

export default async function ({ scale, planes, pathOf }) {
  const count = Math.max(2, Math.round(FILES * scale));
  const [plate, stack, output] = ["plate", "stack.tif", "output"].map((name) => pathOf(name));
  await writePlate(planes ? await read(planes) : IMAGES.cells(), count, plate, stack);
  runCommand("pack", "-r", plate, "-o", pathOf("archive"));
  runCommand("diff", plate, pathOf("archive"));
  runCommand("pack", stack, "-o", pathOf("stack.ra"));
  const tar = 'tar -cf - -C "$1" . | zstd -q -3 -T2 -o "$2" && sync "$2"';
  const packing = new CpuTimes();
  const unpacking = new CpuTimes();
  const results = alternating(
    {
      "pack -r of the plate": () => packing.run("pack", "-r", plate, "-o", output),
      "pack of the stack": () => runCommand("pack", stack, "-o", output),
      "tar and zstd -3 -T2 of the plate": () => runProgram("sh", ["-c", tar, "sh", plate, output]),
      "unpack of the plate": () => unpacking.run("unpack", pathOf("archive"), "-o", output),
      "unpack of the stack": () => runCommand("unpack", pathOf("stack.ra"), "-o", output),
    },
    {
      rounds: ROUNDS,
      tidy() {
        rmSync(output, { recursive: true });
        runProgram("sync", []);
      },
    },
  );
  const bytes = count * SIDE * SIDE * 2;
  heading(
    "A plate of small files",
    `${count} TIFF files of ${SIDE} x ${SIDE}, cut from ${planes ? basename(planes) : "a generated image"}, and the same ` +
      `${figure(bytes / 1e6)} MB of pixels as one stack. Whole processes with their default checks: medians of ${ROUNDS} alternating runs.`,
  );
  table(
    ["job", "seconds", "MB/s", "peak MB"],
    Object.entries(results).map(([name, { seconds, megabytes }]) => [
      name,
      seconds,
      bytes / 1e6 / seconds,
      megabytes || "-",
    ]),
  );
  printProjection("The plate on more cores", [
    { name: "pack -r", bytes, times: packing },
    { name: "unpack", bytes, times: unpacking },
  ]);
  const against = (job, peer) => results[job].seconds / results[peer].seconds;
  atMost("pack -r of the plate: time against the stack", against("pack -r of the plate", "pack of the stack"), 2, "x");
  atMost("unpack of the plate: time against the stack", against("unpack of the plate", "unpack of the stack"), 2, "x");
}
