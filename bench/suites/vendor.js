// Files of formats that have no reader: their sizes beside general compressors', and large ones beside a TIFF.
import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { deflateSync } from "node:zlib";
import { pack } from "rawarray";
import { writePlainTiff } from "../large-originals.js";
import { alternating, runCommand, timeOnce } from "../measure.js";
import { atLeast, atMost, heading, speed, sum, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const VENDOR = fileURLToPath(new URL("../../../shared/vendor/", import.meta.url));
const PLANE_BYTES = 2 ** 21;
const ROUNDS = 3;

/** Undefined where the program is not installed. */
const sizeUnder = (program, level, path) =>
  spawnSync(program, [level, "-c", path], { maxBuffer: 2 ** 31 }).stdout?.length;

async function sizes(folder, archive) {
  const listed = join(folder, "expected.json");
  const expected = existsSync(listed) ? JSON.parse(readFileSync(listed, "utf8")) : undefined;
  const names = expected
    ? Object.keys(expected)
    : readdirSync(folder).filter((name) => statSync(join(folder, name)).isFile());
  const files = [];
  for (const name of names) {
    const path = join(folder, name);
    const { result, seconds } = await timeOnce(() => pack(path, archive, { overwrite: true, onWarning() {} }));
    const {
      attainable,
      "zstd-3": zstd = sizeUnder("zstd", "-3", path),
      "xz-6": xz = sizeUnder("xz", "-6", path),
    } = expected?.[name] ?? {};
    files.push({
      name,
      original: statSync(path).size,
      zstd,
      xz,
      attainable,
      ours: statSync(archive).size,
      seconds,
      restores: result.restores,
    });
  }
  const columns = ["original", "zstd", "xz", "attainable", "ours"];
  const total = Object.fromEntries([...columns, "seconds"].map((key) => [key, sum(files.map((file) => file[key]))]));
  heading(
    "Files with no reader",
    `Sizes in kB of the files in ${folder}. "Attainable" is a file's arrays, taken out by a parser of its format and packed, and xz -6 of the rest.`,
  );
  table(
    ["file", "original", "zstd -3", "xz -6", "attainable", "rawarray", "over attainable", "seconds"],
    [...files, { name: "all", ...total }].map((file) => [
      file.name,
      ...columns.map((key) => file[key] / 1000 || ""),
      file.ours / file.attainable || "",
      file.seconds,
    ]),
  );
  atMost(
    "files with no reader that do not come back identical",
    files.filter(({ restores }) => restores !== "identical").length,
    0,
  );
  if (total.attainable) atMost("their size over the attainable", total.ours / total.attainable, 1.08, "x");
  if (total.zstd)
    atMost(
      "the most that one is over zstd -3",
      Math.max(...files.map(({ ours, zstd }) => ours - zstd)),
      1000,
      " bytes",
    );
}

function writePieces(path, count, pieceAt) {
  const file = openSync(path, "w");
  for (let number = 0; number < count; number++) writeFileSync(file, Buffer.concat(pieceAt(number)));
  fsyncSync(file);
  closeSync(file);
}

/** The stack's planes in an invented format, each after a header of odd length. */
function writeUnknown(path, shape) {
  const start = writeStack(`${path}.npy`, shape);
  const stack = openSync(`${path}.npy`, "r");
  const first = statSync(`${path}.npy`).size - start;
  const plane = Buffer.alloc(PLANE_BYTES);
  writePieces(path, shape[0], (number) => {
    readSync(stack, plane, 0, PLANE_BYTES, first + number * PLANE_BYTES);
    return [Buffer.from(`frame ${number}, exposure 0.02 s`.padEnd(61, "\0")), plane];
  });
  closeSync(stack);
  rmSync(`${path}.npy`);
}

/** Like coded video: packets of noise, each after a few bytes that give its length and kind. */
function videoPackets() {
  const bytes = randomBytes(PLANE_BYTES);
  for (let at = 0, length; at + 8 < bytes.length; at += length) {
    length = 2000 + (bytes.readUInt16LE(at + 6) >> 1);
    bytes.writeUInt32BE(length, at);
    bytes.writeUInt16BE(0x419a, at + 4);
  }
  return [bytes];
}

function large(scale, pathOf) {
  const shape = stackShape(2 * GIB * scale);
  const [planes] = shape;
  const writers = {
    TIFF: (path) => writePlainTiff(path, shape),
    "unknown format": (path) => writeUnknown(path, shape),
    "random bytes": (path) => writePieces(path, planes, () => [randomBytes(PLANE_BYTES)]),
    video: (path) => writePieces(path, planes, videoPackets),
    "deflated zeros": (path) => writeFileSync(path, deflateSync(Buffer.alloc((planes * PLANE_BYTES) / 2))),
  };
  const names = Object.keys(writers);
  for (const name of names) writers[name](pathOf(name));
  const packed = {};
  const jobs = Object.fromEntries(
    names.map((name) => [name, () => runCommand("pack", pathOf(name), "-o", pathOf("large.ra"))]),
  );
  function tidy(name) {
    packed[name] = statSync(pathOf("large.ra")).size;
    rmSync(pathOf("large.ra"));
  }
  const runs = alternating(jobs, { rounds: scale < 0.1 ? 1 : ROUNDS, tidy });
  const sizeOf = (name) => statSync(pathOf(name)).size;
  heading(
    "Large files with no reader",
    `The command \`pack\`, in turns. The first two files hold the same ${shape.join(" x ")} pixels.`,
  );
  table(
    ["file", "MB", "packed MB", "seconds", "MB/s", "peak MB"],
    names.map((name) => {
      const { seconds, megabytes } = runs[name];
      return [name, sizeOf(name) / 1e6, packed[name] / 1e6, seconds, speed(sizeOf(name), seconds), megabytes];
    }),
  );
  atMost("memory to pack an unknown format", runs["unknown format"].megabytes, 300, " MB");
  atLeast("its speed over a TIFF's", runs.TIFF.seconds / runs["unknown format"].seconds, 0.5, "x");
  for (const name of ["random bytes", "video"]) {
    atLeast(`speed on ${name}, over a TIFF's`, runs.TIFF.seconds / runs[name].seconds, 1, "x");
    atMost(`growth of ${name}`, 100 * (packed[name] / sizeOf(name) - 1), 0.1, "%");
  }
}

export default async function ({ folder = VENDOR, scale, pathOf }) {
  if (existsSync(folder)) await sizes(folder, pathOf("any.ra"));
  large(scale, pathOf);
}
