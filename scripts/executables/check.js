// Gives the same jobs to the package's command and to both executables, the second under Wine, and compares all that they write.
// Usage: npm run check:executables -- [linux] [windows], after npm run build:executables.
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { save } from "../../dist/index.js";
import { nodeFor, outputOf, runInWine, setUpWine } from "../runtimes.js";

const PYTHON = "/usr/bin/python3";
const { version, bin } = JSON.parse(fs.readFileSync("package.json", "utf8"));
const COMMAND = resolve(bin.rawarray);
const scratch = fs.mkdtempSync(join(tmpdir(), "rawarray-executables-"));
const inputs = join(scratch, "in");

/** Among pydicom's samples: JPEG, lossless JPEG, JPEG-LS and JPEG 2000. */
const DICOM_FILES = ["SC_rgb_jpeg_dcmtk", "SC_rgb_jpeg_gdcm", "MR_small_jpeg_ls_lossless", "MR_small_jp2klossless"];
/** A tar file records when it was made, so only what is read back from it can be compared. */
const DATED = "image.darr.tar.bz2";
const ARCHIVING_JOBS = ["pack ../in/tree/image.tif.bz2 -o bzip2.ra", "pack -r ../in/tree -o archive --threads 2"];
const JOBS = [
  // `convert` fails where a decoder is missing, while `pack` might store the file as it is.
  ...DICOM_FILES.map((name) => `convert ../in/tree/${name}.dcm ${name}.npy`),
  ...["lerc", "zstd"].map((name) => `convert ../in/tree/${name}.tif ${name}.npy`),
  `convert ../in/tree/image.tif ${DATED}`,
  `convert ${DATED} from-tar.npy`,
  ...ARCHIVING_JOBS,
  "unpack bzip2.ra -o bzip2",
  "convert ../in/tree/image.tif image.png",
  "pack ../in/stack.npy -o stack.ra --values-only --threads 2 --parity 5",
  "unpack archive -o back --threads 2",
  // An archive of this age needs pako to make its deflate stream again.
  "unpack ../in/golden.ra -o golden",
];

const LICENSED = ["rawarray", "Node.js", "pako", "Esri", "Yann Collet", "OpenJPEG", "CharLS", "JPEG Group"];
/** Leaves a file for each kind of work that goes to a thread. The command would get by without saying so if none started. */
const PROBE = `
const { prototype } = require("node:worker_threads").Worker;
const { postMessage } = prototype;
prototype.postMessage = function (message, transfer) {
  const work = message.task ? "files" : message.bytes && "chunks";
  if (work) require("node:fs").writeFileSync(work + "-went-to-workers", "");
  postMessage.call(this, message, transfer);
};`;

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
}

function digestsIn(folder) {
  const files = fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(join(folder, name)).isFile());
  const digestOf = (name) =>
    createHash("sha256")
      .update(fs.readFileSync(join(folder, name)))
      .digest("hex");
  return Object.fromEntries(files.map((name) => [name, digestOf(name)]));
}

function runDirectly(program, args, options) {
  const { status, stdout, stderr, error } = spawnSync(program, args, { ...options, encoding: "utf8" });
  return { status, printed: error?.message ?? stdout + stderr };
}

/** Runs the jobs in a folder of their own, and gives the digests of what they wrote. */
function writtenBy(name, run, jobs) {
  const cwd = join(scratch, name);
  fs.mkdirSync(cwd);
  const options = { cwd, env: { NODE_OPTIONS: "--require ../probe.cjs" } };
  for (const job of jobs) {
    const { status, printed } = run(job.split(" "), options);
    assert.equal(status, 0, `${name}: rawarray ${job}\n${printed}`);
  }
  fs.rmSync(join(cwd, DATED), { force: true });
  return digestsIn(cwd);
}

/** It is copied away from the checkout, where it could find packages that it does not hold. */
function installed(file) {
  fs.copyFileSync(join("build/executables", file), join(scratch, file));
  return join(scratch, file);
}

function checkDescribesItself(run) {
  assert.deepEqual(run(["--version"]), { status: 0, printed: `${version}\n` });
  const { printed } = run(["--licences"]);
  for (const name of LICENSED) assert(printed.includes(name), `the licences do not name ${name}`);
}

function checkSame(name, found, expected) {
  const differing = Object.keys({ ...found, ...expected }).filter((file) => found[file] !== expected[file]);
  assert(differing.length === 0, `the executable for ${name} writes other bytes: ${differing.join(", ")}`);
  assert(
    found["files-went-to-workers"] && found["chunks-went-to-workers"],
    "the jobs did not use both kinds of worker",
  );
  console.log(`The executable for ${name} writes the same ${Object.keys(found).length} files as the package.`);
}

async function checkServes(program, archive) {
  const server = spawn(program, ["serve", archive, "--port", "0", "--json"], { stdio: ["ignore", "pipe", "inherit"] });
  try {
    const [line] = await Promise.race([once(server.stdout, "data"), once(server, "exit")]);
    const { url } = JSON.parse(line);
    assert.match(await (await fetch(url)).text(), /image\.tif/);
    const original = Buffer.from(await (await fetch(`${url}files/image.tif.bz2`)).arrayBuffer());
    assert(original.equals(fs.readFileSync(join(inputs, "tree/image.tif.bz2"))), "the server gave other bytes");
  } finally {
    server.kill();
  }
}

const CHECKS = {
  async linux(ofPackage) {
    const program = installed("rawarray");
    // The jobs get no PATH, so it cannot lean on an installed Node.
    const run = (args, options) => runDirectly(program, args, options);
    checkDescribesItself(run);
    const tests = ["-m", "unittest", "discover", "tests", "test_rawarray.py"];
    const python = runDirectly(PYTHON, tests, { cwd: "python", env: { ...process.env, RAWARRAY_COMMAND: program } });
    assert.equal(python.status, 0, python.printed);
    checkSame("Linux", writtenBy("linux", run, JOBS), ofPackage);
    await checkServes(program, join(scratch, "linux/archive"));
  },
  windows(ofPackage) {
    const program = installed("rawarray.exe");
    setUpWine();
    const run = (args, options) => runInWine(program, args, options);
    checkDescribesItself(run);
    // An archive records permissions only on Linux, so for archives the package must run on Windows too.
    const runPackage = (args, options) => runInWine(nodeFor("win-x64"), [`Z:${COMMAND}`, ...args], options);
    const archives = writtenBy("package-on-windows", runPackage, ARCHIVING_JOBS);
    checkSame("Windows", writtenBy("windows", run, JOBS), { ...ofPackage, ...archives });
  },
};

try {
  await writeInputs();
  fs.writeFileSync(join(scratch, "probe.cjs"), PROBE);
  const run = (args, options) => runDirectly(process.execPath, [COMMAND, ...args], options);
  const ofPackage = writtenBy("package", run, JOBS);
  assert.deepEqual(digestsIn(join(scratch, "package/back")), digestsIn(join(inputs, "tree")));
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS))
    await CHECKS[name](ofPackage);
} catch (error) {
  console.error(`The files are kept in ${scratch}.`);
  throw error;
}
fs.rmSync(scratch, { recursive: true });
