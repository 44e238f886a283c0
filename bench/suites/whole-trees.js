import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { save } from "rawarray";
import { plotCodecs } from "../../dist/report/plot.js";
import { IMAGES } from "../kinds.js";
import { alternating, runCommand, runProgram } from "../measure.js";
import { atLeast, figure, heading, speed, sum, table } from "../report.js";
import { generatedText } from "../texts.js";

const SHARED = ["vendor", "originals"].map((name) =>
  fileURLToPath(new URL(`../../../shared/${name}`, import.meta.url)),
);
const ROUNDS = 3;
const DAYS = 20;

const ours = (codec) => ({
  pack: (tree, archive) => runCommand("pack", "-r", tree, "-o", archive, "--all", "--codec", codec),
  unpack: (archive, folder) => runCommand("unpack", archive, "-o", folder),
});

const shell = (line) => (from, to) => runProgram("sh", ["-c", `${line} && sync -f "$2"`, "sh", from, to]);

const withTar = (compressor) => ({
  pack: shell(`tar -cf - -C "$1" . | ${compressor} > "$2"`),
  unpack: shell(`mkdir "$2" && ${compressor} -d < "$1" | tar -xf - -C "$2"`),
});

const PACKERS = {
  balanced: ours("balanced"),
  fast: ours("fast"),
  "tar + zstd -3": withTar("zstd -q -3 -T0"),
  "tar + xz -6": withTar("xz -6 -T1"),
};

function bytesIn(path) {
  const stats = statSync(path);
  return stats.isDirectory() ? sum(readdirSync(path).map((name) => bytesIn(join(path, name)))) : stats.size;
}

/** A spectroscopy lab's days: spectra as text, settings, logs, a table, and one small camera picture. */
async function writeMixedTree(tree, days) {
  const { data, shape } = IMAGES.cells();
  for (let day = 0; day < days; day++) {
    const write = (name, kind, length, seed) =>
      writeFileSync(join(tree, `day-${day}`, name), generatedText(kind, length, 100 * day + seed));
    mkdirSync(join(tree, `day-${day}`), { recursive: true });
    for (let sample = 0; sample < 10; sample++) {
      write(`sample-${sample}.txt`, "spectra", 40_000, sample);
      write(`sample-${sample}.xml`, "XML", 4000, sample);
    }
    write("run.log", "log", 60_000, 20);
    write("results.csv", "CSV table", 30_000, 21);
    write("cells.json", "JSON", 20_000, 22);
    const rows = Math.floor(shape[0] / DAYS);
    await save(
      join(tree, `day-${day}`, "camera.tif"),
      data.subarray(day * rows * shape[1], (day + 1) * rows * shape[1]),
      { shape: [rows, shape[1]] },
    );
  }
}

function measure(tree, { pack, unpack }, rounds, pathOf) {
  const archive = pathOf("archive");
  const back = pathOf("back");
  let bytes;
  const { packing, unpacking } = alternating(
    { packing: () => pack(tree, archive), unpacking: () => unpack(archive, back) },
    {
      rounds,
      tidy(job) {
        if (job === "packing") return;
        bytes = bytesIn(archive);
        runProgram("diff", ["-r", tree, back]);
        runProgram("sh", ["-c", 'chmod -R u+w "$0" "$1" && rm -r "$0" "$1"', archive, back]);
      },
    },
  );
  return { bytes, packSeconds: packing.seconds, unpackSeconds: unpacking.seconds };
}

export default async function ({ scale, folder, plot, pathOf }) {
  const real = folder ? [folder] : SHARED.filter((path) => scale >= 1 && existsSync(path));
  const mixed = pathOf("generated text and data");
  await writeMixedTree(mixed, Math.max(1, Math.round(DAYS * Math.min(1, scale))));
  const rounds = scale >= 1 ? ROUNDS : 1;
  const trees = [...real, mixed].map((tree) => ({
    name: basename(tree),
    bytes: bytesIn(tree),
    results: Object.fromEntries(
      Object.entries(PACKERS).map(([name, packer]) => [name, measure(tree, packer, rounds, pathOf)]),
    ),
  }));
  heading(
    "Whole trees",
    `\`pack -r --all\` with its read-back, beside tar. Whole processes, synced: medians of ${rounds} runs. xz has one thread, on which it is smallest. ` +
      "Every tree is unpacked and compared.",
  );
  const names = Object.keys(PACKERS);
  table(
    ["tree, in MB", "original", ...names],
    trees.map(({ name, bytes, results }) => [name, bytes / 1e6, ...names.map((packer) => results[packer].bytes / 1e6)]),
  );
  for (const { name, results } of trees)
    atLeast(`${name}: smaller than tar + xz -6`, results["tar + xz -6"].bytes / results.balanced.bytes, 1, "x");
  if (real.length === 0) return;

  const measured = trees.slice(0, real.length);
  const total = sum(measured.map(({ bytes }) => bytes));
  const totals = names.map((codec) => {
    const totalOf = (key) => sum(measured.map(({ results }) => results[codec][key]));
    return {
      codec,
      ratio: total / totalOf("bytes"),
      encodeSpeed: total / totalOf("packSeconds"),
      decodeSpeed: total / totalOf("unpackSeconds"),
    };
  });
  table(
    [`the real trees, ${figure(total / 1e6)} MB`, "MB", "ratio", "pack MB/s", "unpack MB/s"],
    totals.map(({ codec, ratio, encodeSpeed, decodeSpeed }) => [
      codec,
      total / ratio / 1e6,
      ratio,
      speed(encodeSpeed, 1),
      speed(decodeSpeed, 1),
    ]),
  );
  if (plot)
    writeFileSync(
      plot,
      plotCodecs(totals, `Whole trees of real instruments' files, ${figure(total / 1e6)} MB`, "Whole commands."),
    );
}
