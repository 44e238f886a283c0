import { deflateSync } from "node:zlib";
import { openTiff } from "../../../dist/formats/tiff/reader.js";
import { writeTiff } from "../../../dist/formats/tiff/writer.js";
import { buildTiff, grayPage, packRows, randomArray, readAndExport, writeWith } from "../../support/pictures.js";

const OME = '<OME><Pixels DimensionOrder="XYZCT" SizeX="2" SizeY="2" SizeZ="2" SizeC="1" SizeT="1"><TiffData IFD="0"/>';
const SHUFFLED = OME.replace('IFD="0"/>', 'IFD="1"/><TiffData IFD="0" FirstZ="1"></TiffData>');
/** Zstandard's frame for six bytes, as they are. */
const ZSTD = Buffer.from("28b52ffd2006310000010203040506", "hex");
const FILES = [
  [grayPage(2, 2, 1, { 270: SHUFFLED, 306: "noon" }), grayPage(2, 2, 2, { 279: 0 })],
  [grayPage(2, 3, 0, { 259: 50000, strips: [ZSTD] }), grayPage(1, 1, 1, { 254: 4, 330: 8 })],
  [grayPage(2, 3, 0, { 259: 5, 317: 2, strips: [packRows([[256, 1, 258, 259, 257]], 9)] })],
  [grayPage(2, 3, 0, { 258: 12, 259: 32773, 266: 1, 339: 2, strips: [Buffer.of(0xf9, 1, 1, 2, 3)] })],
  [
    grayPage(1, 3, 0, {
      258: 32,
      259: 8,
      317: 3,
      322: 2,
      323: 1,
      339: 3,
      42113: "-1",
      strips: [deflateSync(Buffer.alloc(8)), null],
    }),
  ],
  [
    grayPage(2, 2, 0, {
      270: '{"shape": [2, 2, 2]}',
      277: 2,
      284: 2,
      338: 0,
      strips: [Buffer.alloc(4), Buffer.alloc(4)],
    }),
  ],
  [grayPage(2, 2, 1, { 270: OME }), grayPage(1, 1, 1, { 254: 1 }), grayPage(2, 2, 2, { 285: "second" })],
  [grayPage(2, 8, 1, { 258: 1, 262: 3, 270: "ImageJ=1\nimages=4\nslices=4\n", 320: [0, 1, 2, 3, 4, 5] })],
];

async function exported() {
  const array = randomArray("uint16", [2, 2, 5]);
  const imageJ = { info: ["words"], ranges: [[0, 1]], luts: ["AAAA"] };
  const tiff = { shape: array.shape, dtype: array.dtype, imageJ, xResolution: [3, 2], modelTiepoint: [0.5] };
  return (await writeWith(writeTiff, { ...array, metadata: { tiff } })).bytes;
}

export default {
  name: "tiff",
  seeds: async () => [...FILES.map((pages) => buildTiff(pages)), await exported()],
  run: (bytes) => readAndExport(openTiff, writeTiff, bytes),
};
