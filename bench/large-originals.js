// Large inputs as instruments write them, made from `writeStack`'s planes.
import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { bufferOf } from "./measure.js";
import { writeStack } from "./stack.js";

const SHORT = 3;
const LONG = 4;
const STRIP_ROWS = 4;

const longs = (values) => bufferOf(Uint32Array.from(values));
const shorts = (...values) => bufferOf(Uint16Array.from(values));

/** An uncompressed uint16 TIFF of under 4 GiB, in libtiff's strips of 8 kB, with its directories at the end. */
export function writePlainTiff(path, [pages, height, width]) {
  const valueBytes = writeStack(path, [pages, height, width]);
  const strips = height / STRIP_ROWS;
  const stripBytes = 2 * STRIP_ROWS * width;
  let end = statSync(path).size;
  const start = end - valueBytes;
  const file = openSync(path, "r+");
  writeSync(file, Buffer.concat([Buffer.from("II*\0"), longs([end])]), 0, 8, 0);
  for (let page = 0; page < pages; page++) {
    const lists = end + 6 + 12 * 7;
    // prettier-ignore
    const tags = [
      [256, LONG, 1, width], [257, LONG, 1, height], [258, SHORT, 1, 16], [262, SHORT, 1, 1],
      [273, LONG, strips, lists], [278, LONG, 1, STRIP_ROWS], [279, LONG, strips, lists + 4 * strips],
    ];
    const directory = Buffer.concat([
      shorts(tags.length),
      ...tags.flatMap(([tag, type, ...rest]) => [shorts(tag, type), longs(rest)]),
      longs([page + 1 < pages ? lists + 8 * strips : 0]),
      longs(Array.from({ length: strips }, (_, strip) => start + (page * strips + strip) * stripBytes)),
      longs(Array(strips).fill(stripBytes)),
    ]);
    end += writeSync(file, directory, 0, directory.length, end);
  }
  fsyncSync(file);
  closeSync(file);
}

function element(group, number, type, value) {
  const text = typeof value === "string" && value.padEnd(value.length + (value.length % 2), type === "UI" ? "\0" : " ");
  const bytes = text ? Buffer.from(text) : value;
  const length = type === "OW" ? Buffer.concat([shorts(0), longs([bytes.length])]) : shorts(bytes.length);
  return Buffer.concat([shorts(group, number), Buffer.from(type), length, bytes]);
}

function dicomSlice(place, side, pixels) {
  const syntax = element(2, 0x10, "UI", "1.2.840.10008.1.2.1");
  const image = { 0x10: side, 0x11: side, 0x100: 16, 0x101: 16, 0x102: 15, 0x103: 0 };
  return Buffer.concat([
    ...[Buffer.alloc(128), Buffer.from("DICM"), element(2, 0, "UL", longs([syntax.length])), syntax],
    element(8, 0x16, "UI", "1.2.840.10008.5.1.4.1.1.2"),
    element(8, 0x18, "UI", `2.25.1${place}`),
    element(0x20, 0x0e, "UI", "2.25.2"),
    element(0x20, 0x13, "IS", `${place + 1}`),
    element(0x20, 0x32, "DS", `0\\0\\${place / 2}`),
    element(0x20, 0x37, "DS", "1\\0\\0\\0\\1\\0"),
    element(0x28, 2, "US", shorts(1)),
    element(0x28, 4, "CS", "MONOCHROME2"),
    ...Object.entries(image).map(([number, value]) => element(0x28, Number(number), "US", shorts(value))),
    element(0x7fe0, 0x10, "OW", pixels),
  ]);
}

/** A folder of DICOM slices whose names run against their order in space. */
export function writeSeries(folder, slices, side) {
  const stack = `${folder}.npy`;
  const valueBytes = writeStack(stack, [slices, side, side]);
  const file = openSync(stack);
  const start = statSync(stack).size - valueBytes;
  const pixels = Buffer.alloc(2 * side * side);
  mkdirSync(folder);
  for (let place = 0; place < slices; place++) {
    readSync(file, pixels, 0, pixels.length, start + place * pixels.length);
    writeFileSync(join(folder, `IM${slices - place}`), dicomSlice(place, side, pixels), { flush: true });
  }
  closeSync(file);
  rmSync(stack);
}
