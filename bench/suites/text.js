// The general compressor: the candidates on bytes that are not pixels, and a large section in a whole process.
import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { deflateRawSync } from "node:zlib";
import { pack } from "rawarray";
import { decodeOriginalPiece, encodeOriginalPiece } from "../../dist/codecs/original-piece.js";
import { PIECE_BYTES } from "../../dist/formats/ra/packed/sections.js";
import { openRa } from "../../dist/formats/ra/reader.js";
import { memorySource } from "../../dist/io/source.js";
import { joinPieces } from "../../dist/stream/bytes/pieces.js";
import { writePlainTiff } from "../large-originals.js";
import { roundTrip, runCommand } from "../measure.js";
import { atLeast, atMost, geometricMean, heading, speed, sum, table } from "../report.js";
import { stackShape } from "../stack.js";
import { generatedText, TEXT_KINDS } from "../texts.js";

const pathTo = (path) => fileURLToPath(new URL(path, import.meta.url));
const PROGRAMS = { xz: ["-6", "-T1"], bzip2: ["-9"], zstd: ["-3"] };
const isInstalled = (program) => !spawnSync(program, ["--help"]).error;
const through = (program, args, input) => execFileSync(program, args, { input, maxBuffer: 2 ** 28 });

/** What is left of a shared folder's files without their pixels, joined, up to `length`. */
async function remaindersIn(folder, length, archive) {
  const parts = [];
  for (const name of Object.keys(JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")))) {
    if (sum(parts.map((part) => part.length)) >= length) break;
    await pack(join(folder, name), archive, { codec: "fast", onWarning() {} });
    const { sections = [] } = await openRa(memorySource(readFileSync(archive), name));
    for (const section of sections) if (section.name === "parts") parts.push(await joinPieces(section.bytes()));
    rmSync(archive);
  }
  return Buffer.concat(parts).subarray(0, length);
}

async function inputsOf(length, archive) {
  const inputs = Object.fromEntries(TEXT_KINDS.map((kind) => [kind, generatedText(kind, length)]));
  inputs["source code"] = readFileSync(pathTo("../../node_modules/typescript/lib/typescript.js")).subarray(0, length);
  for (const name of ["originals", "vendor"]) {
    const folder = pathTo(`../../../shared/${name}/`);
    if (existsSync(folder)) inputs[`${name} without pixels`] = await remaindersIn(folder, length, archive);
  }
  return inputs;
}

function measurePiece(original, codec) {
  function encode() {
    const { method, payload } = encodeOriginalPiece(original, codec);
    return { method, payload: Buffer.from(payload) };
  }
  const decode = (piece) => decodeOriginalPiece(piece, original.length);
  return roundTrip({ original, encode, decode, sizeOf: ({ payload }) => payload.length });
}

function measureProgram(original, program) {
  const encode = () => through(program, PROGRAMS[program], original);
  return roundTrip({ original, encode, decode: (packed) => through(program, ["-d"], packed) });
}

async function candidates(length, archive) {
  const programs = Object.keys(PROGRAMS).filter(isInstalled);
  heading(
    "Text and other bytes",
    "One piece of each kind, on one thread: ratios, then MB/s. The first six are generated. The programs read a pipe.",
  );
  const rows = [];
  for (const [name, bytes] of Object.entries(await inputsOf(length, archive))) {
    const row = { name, length: bytes.length, deflate: { bytes: deflateRawSync(bytes, { level: 9 }).length } };
    for (const codec of ["balanced", "fast"]) row[codec] = await measurePiece(bytes, codec);
    for (const program of programs) row[program] = await measureProgram(bytes, program);
    rows.push(row);
  }
  const timed = ["balanced", "fast", ...programs];
  const titles = timed.map((each) => [each, PROGRAMS[each]?.[0]].join(" ").trim());
  const ratios = (each) => rows.map((row) => row.length / row[each].bytes);
  const seconds = (each, way) => sum(rows.map((row) => row[each][way]));
  const total = sum(rows.map((row) => row.length));
  const all = [...timed, "deflate"];
  table(
    ["bytes", "kB", ...titles, "deflate -9"],
    [
      ...rows.map((row, at) => [row.name, row.length / 1000, ...all.map((each) => ratios(each)[at])]),
      ["geometric mean", "", ...all.map((each) => geometricMean(ratios(each)))],
      ["packing, MB/s", "", ...timed.map((each) => speed(total, seconds(each, "encodeSeconds"))), ""],
      ["unpacking, MB/s", "", ...timed.map((each) => speed(total, seconds(each, "decodeSeconds"))), ""],
    ],
  );
  if (!programs.includes("xz")) return;
  atLeast("ratio on text, over xz -6's", geometricMean(ratios("balanced")) / geometricMean(ratios("xz")), 1, "x");
  atMost(
    "time to pack text, over xz -6's",
    seconds("balanced", "encodeSeconds") / seconds("xz", "encodeSeconds"),
    1.25,
    "x",
  );
}

async function noise(length) {
  const random = randomBytes(length);
  const text = generatedText("XML", length >> 1);
  const pure = await measurePiece(random, "balanced");
  const half = await measurePiece(Buffer.concat([random.subarray(text.length), text]), "balanced");
  const cost = (half.bytes - (await measurePiece(text, "balanced")).bytes) / (length - text.length) - 1;
  heading(
    "Noise",
    `A piece of random bytes passes at ${speed(length, pure.encodeSeconds)} MB/s, with one copy of the result.`,
  );
  atMost("growth of random bytes that share a piece with text", 100 * cost, 0.1, "%");
}

function largeSection(scale, pathOf) {
  const [input, archive, back] = ["long.tif", "long.ra", "long-back"].map((name) => pathOf(name));
  writePlainTiff(input, stackShape(2 ** 26 * scale));
  for (const kind of TEXT_KINDS) appendFileSync(input, generatedText(kind, Math.ceil(PIECE_BYTES * scale)));
  const runs = {
    pack: runCommand("pack", input, "-o", archive, "--threads", "2"),
    unpack: runCommand("unpack", archive, "-o", back, "--threads", "2"),
  };
  execFileSync("cmp", [input, join(back, readdirSync(back)[0])]);
  const { size } = statSync(input);
  heading("A large section", `A TIFF with text after its pixels, ${Math.round(size / 1e6)} MB in all, on two threads.`);
  table(
    ["job", "seconds", "peak MB"],
    Object.entries(runs).map(([job, { seconds, megabytes }]) => [job, seconds, megabytes]),
  );
  for (const [job, { megabytes }] of Object.entries(runs))
    atMost(`memory to ${job} a large section`, megabytes, 300, " MB");
  for (const path of [input, archive, back]) rmSync(path, { recursive: true });
}

export default async function ({ scale, pathOf }) {
  const length = Math.max(2 ** 17, Math.round(PIECE_BYTES * Math.min(scale, 1)));
  await candidates(length, pathOf("remainder.ra"));
  await noise(length);
  largeSection(scale, pathOf);
}
