// For the specs of originals: a judge of what came back that knows nothing of the library.
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { lstatSync, mkdtempSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { pack, unpack } from "../../dist/index.js";
import { withInput } from "../../dist/ops/input/open-input.js";
import { sha256 } from "./helpers.js";

export function contentOf(path) {
  const bytes = readFileSync(path);
  const start = bytes.toString("latin1", 0, 3);
  if (start === "\x1f\x8b\x08") return gunzipSync(bytes);
  const program = { BZh: "bzip2", "\xfd7z": "xz" }[start];
  return program ? execFileSync(program, ["-dc"], { input: bytes, maxBuffer: Infinity }) : bytes;
}

/** All that `diff -r` compares, with times and permissions. */
export function snapshot(path, read = readFileSync) {
  const stats = lstatSync(path, { bigint: true });
  if (stats.isSymbolicLink()) return { link: readlinkSync(path) };
  const facts = { microseconds: Number(stats.mtimeNs / 1000n), mode: Number(stats.mode) };
  if (stats.isFile()) return { ...facts, sha256: sha256(read(path)) };
  const within = (name) => Buffer.concat([Buffer.from(path), Buffer.from("/"), name]);
  const names = readdirSync(path, { encoding: "buffer" });
  return {
    ...facts,
    holds: Object.fromEntries(names.map((name) => [name.toString("latin1"), snapshot(within(name), read)])),
  };
}

/** The uncompressed length of all that an archive holds of its original beside the values. */
function remainderOf(archive) {
  return withInput(
    archive,
    { takesGuesses: true, onWarning() {} },
    async ({ sections }) => sections.find(({ name }) => name === "parts").length,
  );
}

/** Packs and unpacks in a new folder within `folder`, and checks that what the result promises is true. */
export async function roundTrip(input, folder, options = {}) {
  const place = mkdtempSync(join(folder, "trip-"));
  const archive = join(place, "archive.ra");
  const warnings = [];
  const result = await pack(input, archive, { codec: "fast", onWarning: (text) => warnings.push(text), ...options });
  if (result.restores === "values") return { ...result, warnings };
  await unpack(archive, join(place, "back"));
  const read = result.restores === "identical" ? readFileSync : contentOf;
  expect(snapshot(join(place, "back", basename(input)), read), input).to.deep.equal(snapshot(input, read));
  return { ...result, warnings, remainder: await remainderOf(archive) };
}

/** LZW with a dictionary of strings. `clearsAfter(codes)` says when the table is cleared. */
export function plainLzw(bytes, clearsAfter, { end = true } = {}) {
  let digits = "";
  let table = new Map();
  let string = "";
  let codes = 0;
  const put = (code) => (digits += code.toString(2).padStart(Math.min(12, (258 + codes).toString(2).length), "0"));
  const codeOf = (text) => (text.length === 1 ? text.charCodeAt(0) : table.get(text));
  put(256);
  for (const character of Buffer.from(bytes).toString("latin1")) {
    if (codeOf(string + character) !== undefined) {
      string += character;
      continue;
    }
    put(codeOf(string));
    if (258 + codes < 4096) table.set(string + character, 258 + codes);
    string = character;
    codes++;
    if (!clearsAfter(codes)) continue;
    put(256);
    table = new Map();
    codes = 0;
  }
  put(codeOf(string));
  codes++;
  if (end) put(257);
  return Buffer.from(digits.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, "0"), 2)));
}

/** Valid PackBits in which `random` makes every choice. */
export function erraticPackBits(bytes, random) {
  const packets = [];
  for (let at = 0; at < bytes.length;) {
    let run = 1;
    while (run < 128 && bytes[at + run] === bytes[at]) run++;
    const isRun = run > 1 && random() < 0.8;
    const length = isRun
      ? 2 + Math.floor(random() * (run - 1))
      : Math.min(bytes.length - at, 1 + Math.floor(random() * 128));
    if (random() < 0.02) packets.push(Buffer.of(128));
    packets.push(Buffer.of(isRun ? 257 - length : length - 1), bytes.subarray(at, at + (isRun ? 1 : length)));
    at += length;
  }
  return Buffer.concat(packets);
}
