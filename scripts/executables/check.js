// Gives the same jobs to the package's command and to both executables, the second under Wine, and compares all that they write.
// Usage: npm run check:executables -- [linux] [windows], after npm run build:executables.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { save } from "../../dist/index.js";
import { outputOf, runInWine, setUpWine } from "../runtimes.js";

const PYTHON = "/usr/bin/python3";
const { version, bin } = JSON.parse(fs.readFileSync("package.json", "utf8"));
const scratch = fs.mkdtempSync(join(tmpdir(), "rawarray-executables-"));
const inputs = join(scratch, "in");

/** Among pydicom's samples: JPEG, lossless JPEG, JPEG-LS and JPEG 2000. */
const DICOM_FILES = ["SC_rgb_jpeg_dcmtk", "SC_rgb_jpeg_gdcm", "MR_small_jpeg_ls_lossless", "MR_small_jp2klossless"];
/** A tar file records when it was made, so only what is read back from it can be compared. */
const DATED = "image.darr.tar.bz2";
const JOBS = [
  // `convert` fails where a decoder is missing, while `pack` might store the file as it is.
  ...DICOM_FILES.map((name) => `convert ../in/tree/${name}.dcm ${name}.npy`),
  ...["lerc", "zstd"].map((name) => `convert ../in/tree/${name}.tif ${name}.npy`),
  `convert ../in/tree/image.tif ${DATED}`,
  `convert ${DATED} from-tar.npy`,
  "pack ../in/tree/image.tif.bz2 -o bzip2.ra",
  "unpack bzip2.ra -o bzip2",
  "convert ../in/tree/image.tif image.png",
  "pack ../in/stack.npy -o stack.ra --threads 2 --parity 5",
  "pack -r ../in/tree -o archive --threads 2",
  "unpack archive -o back",
  // Only pako can make this file's deflate stream again.
  "unpack ../in/golden.ra -o golden",
];

async function writeInputs() {
  const tree = join(inputs, "tree");
  fs.mkdirSync(tree, { recursive: true });
  const data = new Uint16Array(24 * 2 ** 18).map((_, at) => (at * 7) % 4001);
  await save(join(inputs, "stack.npy"), { dtype: "uint16", shape: [24, 512, 512], data });
  const image = (number) => ({ dtype: "uint16", shape: [200, 300], data: data.slice(number, number + 60_000) });
  // There are enough small files for them to be shared out among threads.
  for (let number = 0; number < 100; number++) await save(join(tree, `small-${number}.npy`), image(number));
  await save(join(tree, "image.tif"), image(0));
  for (const name of ["lerc", "zstd"]) execFileSync("tiffcp", ["-c", name, "image.tif", `${name}.tif`], { cwd: tree });
  for (const program of ["bzip2", "gzip", "xz"]) execFileSync(program, ["-k", "image.tif"], { cwd: tree });
  fs.copyFileSync("spec/golden/original-png.ra", join(inputs, "golden.ra"));
  const samples = outputOf(PYTHON, ["-c", "import pydicom.data as data; print(data.__path__[0])"]);
  for (const name of DICOM_FILES) fs.copyFileSync(join(samples, `test_files/${name}.dcm`), join(tree, `${name}.dcm`));
  // Archives record times and permissions. These are ones that Windows reports in the same way.
  for (const name of ["", ...fs.readdirSync(inputs, { recursive: true })]) {
    fs.chmodSync(join(inputs, name), fs.statSync(join(inputs, name)).isFile() ? 0o666 : 0o777);
    fs.utimesSync(join(inputs, name), 1e9, 1e9);
  }
}

function digestsIn(folder) {
  const files = fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(join(folder, name)).isFile());
  const digestOf = (name) =>
    createHash("sha256")
      .update(fs.readFileSync(join(folder, name)))
      .digest("hex");
  return Object.fromEntries(files.map((name) => [name, digestOf(name)]));
}

function runDirectly(program, args, cwd, env) {
  const { status, stdout, stderr, error } = spawnSync(program, args, { cwd, env, encoding: "utf8" });
  return { status, printed: error?.message ?? stdout + stderr };
}

/** Runs the jobs in a folder of their own, and gives the digests of what they wrote. */
function writtenBy(name, run) {
  const folder = join(scratch, name);
  fs.mkdirSync(folder);
  assert.deepEqual(run(["--version"], folder), { status: 0, printed: `${version}\n` });
  for (const job of JOBS) {
    const { status, printed } = run(job.split(" "), folder);
    assert.equal(status, 0, `${name}: rawarray ${job}\n${printed}`);
  }
  fs.rmSync(join(folder, DATED));
  return digestsIn(folder);
}

/** It is copied away from the checkout, where it could find packages that it does not hold. */
function installed(file) {
  fs.copyFileSync(join("build/executables", file), join(scratch, file));
  return join(scratch, file);
}

function checkLicences({ printed }) {
  for (const name of [
    "rawarray",
    "Node.js",
    "pako",
    "Esri",
    "Yann Collet",
    "Julian",
    "OpenJPEG",
    "CharLS",
    "JPEG Group",
  ])
    assert(printed.includes(name), `the licences do not name ${name}`);
}

const CHECKS = {
  linux() {
    const program = installed("rawarray");
    // Without a PATH it cannot lean on an installed Node.
    const run = (args, cwd) => runDirectly(program, args, cwd, {});
    checkLicences(run(["--licences"]));
    const env = { ...process.env, RAWARRAY_COMMAND: program };
    const python = runDirectly(PYTHON, ["-m", "unittest", "discover", "tests", "test_rawarray.py"], "python", env);
    assert.equal(python.status, 0, python.printed);
    return writtenBy("linux", run);
  },
  windows() {
    const program = installed("rawarray.exe");
    setUpWine();
    const run = (args, cwd) => runInWine(program, args, cwd);
    checkLicences(run(["--licences"]));
    return writtenBy("windows", run);
  },
};

try {
  await writeInputs();
  const command = resolve(bin.rawarray);
  const expected = writtenBy("package", (args, cwd) => runDirectly(process.execPath, [command, ...args], cwd));
  assert.deepEqual(digestsIn(join(scratch, "package/back")), digestsIn(join(inputs, "tree")));
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS)) {
    const found = CHECKS[name]();
    const differing = Object.keys({ ...found, ...expected }).filter((file) => found[file] !== expected[file]);
    assert(differing.length === 0, `the executable for ${name} writes other bytes: ${differing.join(", ")}`);
    console.log(`The executable for ${name} writes the same ${Object.keys(expected).length} files as the package.`);
  }
} catch (error) {
  console.error(`The files are kept in ${scratch}.`);
  throw error;
}
fs.rmSync(scratch, { recursive: true });
