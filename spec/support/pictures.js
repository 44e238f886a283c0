// For the specs of NPY, PNG and TIFF: sources, sinks, Python as the judge, and plain builders of odd files.
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";
import { itemSizeOf } from "../../dist/array/dtype.js";
import { memoryReader } from "../../dist/stream/readers/memory.js";
import { openNpy } from "../../dist/formats/npy/reader.js";
import { writeNpy } from "../../dist/formats/npy/writer.js";
import { memorySource } from "../../dist/io/source.js";
import { collect, expectedFixtures, fixturePath, seededRandom, sha256 } from "./helpers.js";
import { needShared } from "./needs.js";

export const sourceOf = (bytesOrPath) =>
  typeof bytesOrPath === "string"
    ? memorySource(new Uint8Array(readFileSync(bytesOrPath)), bytesOrPath)
    : memorySource(new Uint8Array(bytesOrPath), "picture");

/** Opens and reads it all. */
export async function readWith(open, bytesOrPath, options) {
  const warnings = [];
  const reader = await open(sourceOf(bytesOrPath), { onWarning: (message) => warnings.push(message), ...options });
  return { ...reader.header, reader, values: await collect(reader), warnings };
}

/** Takes what `readWith` gives, or any header with `values`. */
export async function writeWith(write, { values, dtype, shape, metadata, fields }) {
  const parts = [];
  const warnings = [];
  const sink = { name: "out", append: async (bytes) => void parts.push(Buffer.from(bytes)) };
  const stream = memoryReader({ dtype, shape, metadata, fields }, values);
  await write(stream, sink, { onWarning: (message) => warnings.push(message) });
  return { bytes: Buffer.concat(parts), warnings };
}

/** For fuzzing: whatever reads and exports must read back with the same values. */
export async function readAndExport(open, write, bytes) {
  const array = await readWith(open, bytes, { limits: { maxDecompressedBytes: 2 ** 18 } }).catch((error) => {
    // The readers wrap whatever is thrown, which must not hide a missing check.
    throw error.cause instanceof TypeError || error.cause instanceof RangeError ? error.cause : error;
  });
  const exported = await writeWith(write, array);
  const back = await readWith(write === writeNpy ? openNpy : open, exported.bytes).catch((error) =>
    expect.fail(error.message),
  );
  expect([back.shape, sha256(back.values)]).to.deep.equal([array.shape, sha256(array.values)]);
}

export function randomArray(dtype, shape, seed = 1) {
  const random = seededRandom(seed);
  const length = shape.reduce((product, axis) => product * axis, itemSizeOf(dtype));
  return { dtype, shape, values: Buffer.alloc(length).map(() => random() * (dtype === "bool" ? 2 : 256)) };
}

const PRELUDE = `
import json, os, subprocess, numpy as np
random = np.random.default_rng(1)
def noise(dtype, *shape):
    dtype = np.dtype(dtype)
    if dtype.kind == "b": return random.random(shape) < 0.5
    if dtype.kind in "fc": return (random.normal(size=shape) * (1 + 2j if dtype.kind == "c" else 100)).astype(dtype)
    return np.frombuffer(random.bytes(int(np.prod(shape)) * dtype.itemsize), dtype).reshape(shape).copy()
def expect(name, values):
    values = np.asarray(values)
    values = values.astype(values.dtype.newbyteorder("<"))
    json.dump({"dtype": values.dtype.name, "shape": values.shape, "hex": values.tobytes().hex()}, open(name + ".expected", "w"))
def run(*command): subprocess.run([str(part) for part in command], check=True, capture_output=True)
`;

/** Runs a script in `folder`. It has `noise(dtype, *shape)`, `run(*command)` and `expect(file name, values)`. */
export const runPython = (python, folder, script) =>
  execFileSync(python, ["-W", "ignore", "-c", PRELUDE + script], { cwd: folder, encoding: "utf8" });

/** A box's bytes, taken element by element. */
export function boxOf(values, shape, itemSize, box) {
  let positions = [0];
  shape.forEach((length, axis) => {
    positions = positions.flatMap((at) =>
      Array.from({ length: box.shape[axis] }, (_, step) => at * length + box.start[axis] + step),
    );
  });
  return Buffer.concat(positions.map((at) => values.subarray(at * itemSize, (at + 1) * itemSize)));
}

export async function expectWindows(reader, values, label) {
  const random = seededRandom(values.length);
  const { dtype, shape } = reader.header;
  const boxes = [0, 1, 2].map(() => {
    const start = shape.map((length) => Math.floor(random() * length));
    return { start, shape: shape.map((length, axis) => Math.min(40, Math.ceil(random() * (length - start[axis])))) };
  });
  const windows = await Promise.all(boxes.map((box) => reader.readBox(box)));
  boxes.forEach((box, index) => {
    expect(sha256(windows[index]), `${label} at ${JSON.stringify(box)}`).to.equal(
      sha256(boxOf(values, shape, itemSizeOf(dtype), box)),
    );
  });
}

/** Checks, whole and by windows, each file for which a script called `expect`. Returns their names. */
export async function expectAsPythonSays(open, folder) {
  const names = readdirSync(folder).flatMap((name) => /^(.*)\.expected$/.exec(name)?.[1] ?? []);
  expect(names).not.to.be.empty;
  for (const name of names) {
    const { hex, ...header } = JSON.parse(readFileSync(join(folder, `${name}.expected`), "utf8"));
    const { dtype, shape, values, reader } = await readWith(open, join(folder, name));
    expect({ dtype, shape, sha256: sha256(values) }, name).to.deep.equal({
      ...header,
      sha256: sha256(Buffer.from(hex, "hex")),
    });
    await expectWindows(reader, values, name);
  }
  return names;
}

export function itReadsFixtures(pattern, open) {
  it("reads the shared fixtures", async function () {
    needShared(this);
    const fixtures = expectedFixtures("").filter(([name]) => pattern.test(name));
    expect(fixtures).not.to.be.empty;
    for (const [name, expected] of fixtures) {
      const { dtype, shape, values } = await readWith(open, fixturePath(name));
      expect({ dtype, shape, sha256: sha256(values) }, name).to.deep.equal(expected);
    }
  });
}

/** Rows of bigints or numbers, highest bit first, each row filled up to a whole byte. */
export function packRows(rows, bits) {
  const digits = rows.map((row) =>
    row.map((value) => BigInt.asUintN(bits, BigInt(value)).toString(2).padStart(bits, "0")).join(""),
  );
  return Buffer.from(digits.flatMap((row) => row.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, "0"), 2))));
}

/**
 * A big-endian TIFF. Each page is `{ strips, ...tags }`, with tags by number: text, a number or numbers.
 * A strip that is null is left out, as GDAL does. With `loop`, the last directory leads back to the first.
 */
export function buildTiff(pages, { loop } = {}) {
  const words = (numbers) => Buffer.from(Uint32Array.from(numbers).buffer).swap32();
  const parts = [Buffer.from("MM\0*\0\0\0\x08", "latin1")];
  let position = 8;
  pages.forEach(({ strips, ...given }, number) => {
    const [offsetsTag, countsTag] = given[322] ? [324, 325] : [273, 279];
    const tags = {
      [offsetsTag]: strips.map(() => 0),
      [countsTag]: strips.map((strip) => strip?.length ?? 0),
      ...given,
    };
    const encode = (value) => (typeof value === "string" ? Buffer.from(`${value}\0`) : words([value].flat()));
    const table = Buffer.alloc(6 + 12 * Object.keys(tags).length);
    let free = position + table.length;
    let end = Object.values(tags)
      .map(encode)
      .reduce((sum, { length }) => sum + (length > 4 ? length : 0), free);
    tags[offsetsTag] = strips.map((strip) => (strip ? (end += strip.length) - strip.length : 0));
    parts.push(table);
    table.writeUInt16BE(Object.keys(tags).length);
    Object.entries(tags).forEach(([tag, value], index) => {
      const bytes = encode(value);
      const isText = typeof value === "string";
      words([tag * 2 ** 16 + (isText ? 2 : 4), bytes.length / (isText ? 1 : 4)]).copy(table, 2 + 12 * index);
      (bytes.length > 4 ? words([free]) : bytes).copy(table, 10 + 12 * index);
      if (bytes.length > 4) free += parts[parts.push(bytes) - 1].length;
    });
    table.writeUInt32BE(number < pages.length - 1 ? end : loop ? 8 : 0, table.length - 4);
    parts.push(...strips.filter(Boolean));
    position = end;
  });
  return Buffer.concat(parts);
}

/** A page of 8-bit grey for `buildTiff`. */
export const grayPage = (height, width, value, tags) => ({
  256: width,
  257: height,
  258: 8,
  262: 1,
  strips: [Buffer.alloc(height * width, value)],
  ...tags,
});

/** A PNG from its header's fields, its filtered rows and more chunks as [type, data]. */
export function buildPng({ width, height, bits = 8, color = 0, interlace = 0 }, rows, before = [], after = []) {
  const word = (value) => Buffer.from(Uint32Array.of(value).buffer).swap32();
  const header = Buffer.concat([word(width), word(height), Buffer.of(bits, color, 0, 0, interlace)]);
  const chunks = [["IHDR", header], ...before, ["IDAT", deflateSync(Buffer.from(rows))], ...after, ["IEND", ""]];
  const bodies = chunks.map(([type, data]) => Buffer.concat([Buffer.from(type), Buffer.from(data, "latin1")]));
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    ...bodies.flatMap((body) => [word(body.length - 4), body, word(crc32(body))]),
  ]);
}

/** An NPY file of version 1 with this header text. */
export function buildNpy(dictionary, values = []) {
  const length = Buffer.from(Uint16Array.of(dictionary.length).buffer);
  return Buffer.concat([
    Buffer.from("\x93NUMPY\x01\0", "latin1"),
    length,
    Buffer.from(dictionary),
    Buffer.from(values),
  ]);
}
