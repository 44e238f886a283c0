import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { encodeRa } from "rawarray";
import { IMAGES } from "../kinds.js";
import { runCommand, runProgram } from "../measure.js";
import { atMost, heading, table } from "../report.js";

const [SIDE, FILES_PER_FOLDER] = [48, 500];

/** Four files in five are images, and the others are text. */
function writeTree(pathOf, count) {
  const { data } = IMAGES.cells();
  for (let number = 0; number < count; number++) {
    const folder = `raw/${Math.floor(number / FILES_PER_FOLDER)}`;
    if (number % FILES_PER_FOLDER === 0) mkdirSync(pathOf(folder), { recursive: true });
    const start = (50 * number) % (data.length - SIDE ** 2);
    const image = { dtype: "uint16", shape: [SIDE, SIDE], data: data.subarray(start, start + SIDE ** 2) };
    if (number % 5 === 0) writeFileSync(pathOf(folder, `${number}.txt`), `notes on image ${number}\n`);
    else writeFileSync(pathOf(folder, `${number}.ra`), encodeRa(image));
  }
  runProgram("sync", []);
}

export default function ({ scale, pathOf }) {
  const [raw, archive, back] = ["raw", "archive", "back"].map((name) => pathOf(name));
  const [few, many] = [5000, 50_000].map((files) => {
    const count = Math.max(2, Math.round(files * scale));
    writeTree(pathOf, count);
    const jobs = {
      "pack -r": runCommand("pack", "-r", raw, "-o", archive),
      diff: runCommand("diff", raw, archive),
      verify: runCommand("verify", archive),
      unpack: runCommand("unpack", archive, "-o", back),
      "cp -r and sync": runProgram("sh", ["-c", 'cp -r "$0" "$1" && sync', raw, pathOf("copy")]),
    };
    runProgram("diff", ["-r", raw, back]);
    for (const folder of [raw, archive, back, pathOf("copy")]) rmSync(folder, { recursive: true });
    return { count, jobs };
  });
  heading(
    "Trees",
    `Four in five files are ${SIDE} x ${SIDE} images, and the rest are text. Whole processes, one run each.`,
  );
  table(
    ["job", "files", "seconds", "ms per file", "peak MB"],
    [few, many].flatMap(({ count, jobs }) =>
      Object.entries(jobs).map(([name, { seconds, megabytes = "-" }]) => [
        name,
        count,
        seconds,
        (1000 * seconds) / count,
        megabytes,
      ]),
    ),
  );
  for (const name of ["pack -r", "unpack"]) {
    const growth = many.jobs[name].seconds / many.count / (few.jobs[name].seconds / few.count);
    atMost(`${name} of ${many.count} files: peak memory`, many.jobs[name].megabytes, 300, " MB");
    atMost(`${name}: time per file, against a tenth as many`, growth, 1.3, "x");
  }
}
