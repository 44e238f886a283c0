import { openLocation } from "../../dist/ops/input/open-location.js";
import { expect } from "chai";
import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SHARED } from "./needs.js";

export const fixturePath = (name) => join(SHARED, "fixtures", name);

/** [name, expected] for each fixture whose name starts with `prefix`; none without ../shared. */
export function expectedFixtures(prefix) {
  const path = fixturePath("expected.json");
  const all = existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
  return Object.entries(all).filter(([name]) => name.startsWith(prefix));
}

export const sha256 = (data) => createHash("sha256").update(data).digest("hex");

/** Call in a `describe`. Gives each test an empty folder, and returns a function that makes paths in it. */
export function useScratch() {
  let folder;
  beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), "rawarray-"))));
  afterEach(() => rmSync(folder, { recursive: true, force: true }));
  return (...names) => join(folder, ...names);
}

/** A repeatable source of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** All of a stream's blocks as one Buffer. */
export async function collect(stream) {
  const blocks = [];
  for await (const block of stream.blocks()) blocks.push(Buffer.from(block));
  return Buffer.concat(blocks);
}

/** Asserts that `work` fails with our error, this code and a matching message. */
export async function expectError(work, code, message = /./) {
  const error = await (async () => work())().then(
    () => expect.fail(`expected the error ${code}`),
    (thrown) => thrown,
  );
  expect({ name: error.name, code: error.code }, error.stack).to.deep.equal({ name: "RawArrayError", code });
  expect(error.message).to.match(message);
  return error;
}

/** Opens a source in whichever format it has, as the commands do. */
export const openSource = (source, options) => openLocation({ kind: "file", source }, options);
