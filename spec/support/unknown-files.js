// Files of invented formats, and a plain check of what the finder says about them.
import assert from "node:assert/strict";
import { inflateRawSync } from "node:zlib";
import { itemSizeOf } from "../../dist/array/dtype.js";
import { openAnyFile } from "../../dist/finding/reader.js";
import { memorySource } from "../../dist/io/source.js";
import { seededRandom } from "./helpers.js";

const WRITERS = {
  uint8: "UInt8",
  uint16: "UInt16",
  int16: "Int16",
  int32: "Int32",
  float32: "Float",
  float64: "Double",
};

/** Frames of one scene of blurred noise, each with a little noise of its own. */
export function framesOf({ dtype, frames = 1, rows, columns, channels = 1, bigEndian = false, seed = 1 }) {
  const random = seededRandom(seed);
  const scene = new Float64Array(rows * columns);
  for (let at = 0; at < scene.length; at++) {
    const left = at % columns > 0 ? scene[at - 1] : 0;
    const up = scene[at - columns] ?? 0;
    const corner = at % columns > 0 ? (scene[at - columns - 1] ?? 0) : 0;
    scene[at] = 0.95 * (left + up) - 0.9025 * corner + random() - 0.5;
  }
  const size = itemSizeOf(dtype);
  const write = `write${WRITERS[dtype]}${size === 1 ? "" : bigEndian ? "BE" : "LE"}`;
  const [middle, gain] = { uint8: [120, 7], uint16: [2000, 60], float32: [50, 1], float64: [50, 1] }[dtype] ?? [0, 60];
  return Array.from({ length: frames }, () => {
    const bytes = Buffer.alloc(scene.length * channels * size);
    for (let at = 0; at < scene.length * channels; at++) {
      const value = middle + gain * (scene[Math.floor(at / channels)] + (at % channels) + 0.2 * random());
      bytes[write](dtype.startsWith("float") ? value : Math.round(value), at * size);
    }
    return bytes;
  });
}

export const settingsText = (lines) =>
  Buffer.from(
    Array.from({ length: lines }, (_, line) => `<Setting id="${line}">${(line * 7919) % 1000}</Setting>\n`).join(""),
  );

export function frameHeader(number, length) {
  const header = Buffer.alloc(length);
  header.write("Frame:");
  header.writeUInt16LE(number, length - 2);
  return header;
}

export const shuffled = (bytes, width) =>
  bytes.map((_, at) => bytes[(at % (bytes.length / width)) * width + Math.floor((at * width) / bytes.length)]);

async function checkContents(bytes, { runs, streams }, valuesOf) {
  let end = 0;
  for (const part of [...runs, ...streams].sort((a, b) => a.position - b.position)) {
    assert.ok(part.position >= end && part.position + part.length <= bytes.length, "parts overlap or stick out");
    end = part.position + part.length;
    const stored = bytes.subarray(part.position, end);
    if (!part.recipe) {
      const content = inflateRawSync(stored);
      assert.equal(content.length, part.contentSize);
      await checkContents(content, part, valuesOf);
      continue;
    }
    const { bigEndian, isShuffled, compression } = part.recipe;
    const { values, width } = await valuesOf(part);
    if (bigEndian) values[`swap${8 * width}`]();
    const content = compression ? inflateRawSync(stored.subarray(compression === "zlib" ? 2 : 0)) : stored;
    assert.ok(content.equals(isShuffled ? shuffled(values, width) : values), "a run's values are not its bytes");
  }
}

/** What is found in the bytes, once every run and stream has been compared with them. */
export async function findIn(bytes, options = {}) {
  const reader = await openAnyFile(memorySource(bytes), options);
  const [contents] = reader.runs();
  await checkContents(Buffer.from(bytes), contents, async ({ member, box }) => {
    const array = member ? await reader.openMember(member) : reader;
    return { values: Buffer.from(await array.readBox(box)), width: itemSizeOf(array.header.dtype) };
  });
  await reader.close();
  const arrays = (reader.members ?? [reader.header]).map(({ dtype, shape }) => ({ dtype, shape }));
  return { arrays, runs: [...contents.runs], streams: [...contents.streams], pixelBytes: reader.details.pixelBytes };
}
