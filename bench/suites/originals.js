import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import { pack, read, unpack } from "rawarray";
import { writePlainTiff, writeSeries } from "../large-originals.js";
import { bufferOf, runCommand, runProgram } from "../measure.js";
import { atLeast, atMost, heading, table } from "../report.js";
import { GIB, stackShape } from "../stack.js";

const FOLDER = fileURLToPath(new URL("../../../shared/originals/", import.meta.url));
const QUIET = { onWarning() {} };

async function readsAs(path, { dtype, shape, sha256 }) {
  const array = await read(path, QUIET);
  const found = createHash("sha256").update(bufferOf(array.data)).digest("hex");
  return array.dtype === dtype && array.shape.join() === shape.join() && found === sha256;
}

/** Fails unless the archive gives back what it promises. */
async function checkRestoring(path, { output, restores }, folder) {
  if (restores === "values") return;
  await unpack(output, folder);
  const back = join(folder, basename(path));
  if (restores === "identical") execFileSync("diff", ["-r", path, back]);
  else if (!gunzipSync(readFileSync(path)).equals(gunzipSync(readFileSync(back)))) throw new Error(`${back} differs`);
  rmSync(folder, { recursive: true });
}

async function measureFile(name, expected, pathOf) {
  const path = join(FOLDER, name);
  const usual = await pack(path, pathOf("usual.ra"), QUIET);
  const max = await pack(path, pathOf("max.ra"), { ...QUIET, codec: "max" });
  const exact = await pack(path, pathOf("exact.ra"), { ...QUIET, exact: true });
  for (const result of [usual, max, exact]) await checkRestoring(path, result, pathOf("back"));
  const isRight = expected.sha256 && (await readsAs(usual.output, expected)) && (await readsAs(path, expected));
  const sizes = { ours: usual.outputBytes, max: max.outputBytes, ...expected.bytes };
  for (const { output } of [usual, max, exact]) rmSync(output);
  return { name, isRight, restores: usual.restores, exact: exact.restores, ...sizes };
}

async function instrumentFiles(pathOf) {
  const method =
    "Whole archives in bytes, with the default codec and with max. The peers' sizes are from expected.json.";
  heading("Instruments' own files", existsSync(FOLDER) ? method : `Skipped, since there is no ${FOLDER}.`);
  if (!existsSync(FOLDER)) return;
  const files = [];
  for (const [name, expected] of Object.entries(JSON.parse(readFileSync(join(FOLDER, "expected.json"), "utf8"))))
    files.push(await measureFile(name, expected, pathOf));
  table(
    ["file", "reads right", "restores", "with --exact", "original", "archive", "max", "xz -6", "JPEG-LS or fpack"],
    files.map((file) => [
      ...[file.name, { true: "yes", false: "**no**" }[file.isRight] ?? "not listed", file.restores, file.exact],
      ...[file.original, file.ours, file.max, file["xz-6"], file["dicom-jpeg-ls"] ?? file.fpack].map(
        (bytes) => bytes?.toLocaleString("en-US") ?? "",
      ),
    ]),
  );
  const [ct, fits, stack] = ["ct-phantom", "unsigned.fits", "micro-manager"].map((part) =>
    files.find(({ name }) => name.includes(part)),
  );
  const lost = files.filter(({ restores }) => restores !== "identical");
  const large = files.filter(({ original }) => original > 1e6);
  atMost("originals: files that read wrong", files.filter(({ isRight }) => isRight === false).length, 0);
  atMost("originals: files that do not come back identical", lost.length, 0);
  atLeast("originals: the CT series, smaller than DICOM JPEG-LS", ct["dicom-jpeg-ls"] / ct.ours, 1.3, "x");
  atLeast("originals: unsigned.fits, smaller than fpack", fits.fpack / fits.ours, 1.1, "x");
  atLeast(
    "originals: inputs over 1 MB, smaller than xz, at worst",
    Math.min(...large.map((file) => file["xz-6"] / file.ours)),
    1,
    "x",
  );
  atMost("originals: the Micro-Manager stack", stack.ours / 1e6, 1.85, " MB");
}

function packAndUnpack(write, pathOf) {
  const [input, archive, back] = ["input", "input.ra", "back"].map((name) => pathOf(name));
  write(input);
  const jobs = { pack: runCommand("pack", input, "-o", archive), unpack: runCommand("unpack", archive, "-o", back) };
  runProgram("diff", ["-r", input, join(back, "input")]);
  for (const path of [input, archive, back]) rmSync(path, { recursive: true });
  return jobs;
}

function largeInputs(scale, pathOf) {
  heading("Large originals", "Whole processes. `diff -r` shows that what came back equals the input.");
  const inputs = {
    "a TIFF of 2 GiB": (share) => (path) => writePlainTiff(path, stackShape(2 * GIB * share)),
    "5,000 DICOM slices of 512 x 512": (share) => (path) => writeSeries(path, Math.ceil(5000 * share), 512),
  };
  const rows = [];
  for (const [kind, writerOf] of Object.entries(inputs)) {
    // The machine's speed drifts, so the short runs come before and after the long one.
    const [before, whole, after] = [0.1, 1, 0.1].map((share) => packAndUnpack(writerOf(share * scale), pathOf));
    for (const [job, { seconds, megabytes }] of Object.entries(whole)) {
      const growth = (2 * seconds) / (before[job].seconds + after[job].seconds);
      rows.push([kind, job, seconds, growth, megabytes]);
      atMost(`${job} ${kind}: peak memory`, megabytes, 300, " MB");
      atMost(`${job} ${kind}: time at 10x the size`, growth, 12, "x");
    }
  }
  table(["input", "job", "seconds", "against a tenth of the size", "peak MB"], rows);
}

export default async function ({ scale, pathOf }) {
  await instrumentFiles(pathOf);
  largeInputs(scale, pathOf);
}
