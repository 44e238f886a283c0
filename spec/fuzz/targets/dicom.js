import { deflateRawSync } from "node:zlib";
import { openDicom } from "../../../dist/formats/dicom/reader.js";
import { writeNpy } from "../../../dist/formats/npy/writer.js";
import { losslessJpeg } from "../../support/lossless-jpeg.js";
import { readAndExport } from "../../support/pictures.js";

const UNDEFINED = 2 ** 32 - 1;
const words = (...numbers) => Buffer.from(Uint16Array.from(numbers).buffer);
const longs = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer);
const delimiter = (element, length = 0) => Buffer.concat([words(0xfffe, element), longs(length)]);
const item = (bytes) => Buffer.concat([delimiter(0xe000, bytes.length), bytes]);

function element(isExplicit, [tag, vr, value, length]) {
  const content = typeof value === "number" ? words(value) : Buffer.from(value, "latin1");
  const size = length ?? content.length;
  const isLong = /OB|OW|SQ/.test(vr);
  const start = !isExplicit ? [longs(size)] : [Buffer.from(vr), ...(isLong ? [words(0), longs(size)] : [words(size)])];
  return Buffer.concat([words(tag >>> 16, tag), ...start, content]);
}

function seed([syntax, bits, samples, ...pixels]) {
  const encode = (...elements) =>
    Buffer.concat(elements.map((each) => element(syntax !== "" && each[0] !== 0x00081160, each)));
  const set = encode(
    [0x00080005, "CS", "\\ISO 2022 IR 87 "],
    [0x00081140, "SQ", Buffer.concat([item(encode([0x00081160, "IS", "1\\2 "])), delimiter(0xe0dd)]), UNDEFINED],
    [0x00100010, "PN", "a\x1b$B;3\x1b(B\xe9"],
    [0x00200032, "DS", "1,5\\2\\3 "],
    [0x00280002, "US", samples],
    [0x00280004, "CS", "PALETTE COLOR "],
    [0x00280006, "US", 1],
    [0x00280008, "IS", "2 "],
    [0x00280010, "US", 3],
    [0x00280011, "US", 4],
    [0x00280100, "US", bits],
    [0x00280101, "US", bits - 3],
    [0x00280102, "US", bits - 2],
    [0x00280103, "US", 1],
    [0x00281101, "US", words(2, 1, 16)],
    ...[1, 2, 3].map((colour) => [0x00281200 + colour, "OW", words(9, 999)]),
    [0x7fe00010, "OB", ...pixels],
  );
  const meta = element(true, [0x00020010, "UI", `1.2.840.10008.1.2${syntax}\0`]);
  return Buffer.concat([Buffer.from("DICM"), meta, syntax === ".1.99" ? deflateRawSync(set) : set]);
}

const runs = item(Buffer.concat([longs(2, 64, 66, ...new Array(13).fill(0)), Buffer.of(245, 7, 1, 1, 2, 247, 3, 0)]));
const picture = item(losslessJpeg([...Array(12).keys()], { height: 3, width: 4, samples: 1, bits: 16 }));
const NOTHING = item(Buffer.alloc(0));
const SEEDS = [
  ["", 16, 1, Buffer.alloc(48, "abc")],
  [".1", 8, 3, Buffer.alloc(72, "abc")],
  [".1", 1, 1, Buffer.alloc(4, "abc")],
  [".1.99", 16, 1, Buffer.alloc(48, "abc")],
  [".5", 16, 1, Buffer.concat([item(longs(0, runs.length)), runs, runs, delimiter(0xe0dd)]), UNDEFINED],
  [".4.70", 16, 1, Buffer.concat([NOTHING, picture, picture, picture, NOTHING, delimiter(0xe0dd)]), UNDEFINED],
];

export default {
  name: "dicom",
  seeds: async () => [...SEEDS.map(seed), seed(SEEDS[1]).subarray("DICM".length)],
  run: (bytes) => readAndExport(openDicom, writeNpy, bytes),
};
