// How one page stores its samples.
import { type DType, dtypeInfo } from "../../../array/dtype.js";
import { formatShape } from "../../../array/shape.js";
import type { RowCoding } from "../../../codecs/strips.js";
import { damagedTiff, Directory, unsupportedTiff } from "../directory.js";
import { APERIO_YCBCR, type Compression, findCompression } from "../pixels/compression.js";
import { dtypeOfSamples } from "../sample-types.js";
import { PHOTOMETRIC, TAG } from "../tags.js";

/** What pages must share to form one array. */
export interface PageFormat {
  height: number;
  width: number;
  samples: number;
  bits: number;
  sampleFormat: number;
}

/** A segment is a strip or a tile. */
export interface PageLayout extends PageFormat {
  dtype: DType;
  compression: Compression;
  /** Of the rows of a segment, once decompressed. */
  coding: RowCoding;
  /** The bits that a sample takes in those rows. */
  storedBits: number;
  /** Its samples of 24 bits are little-endian. */
  hasLowByteFirst: boolean;
  isYCbCr: boolean;
  /** What the decoder's colours are, where the photometric tag says otherwise. */
  decodedColors?: "rgb" | "ycbcr";
  /** What may be read wrongly, in words. */
  doubt?: string;
  /** Each byte is stored lowest bit first. */
  isBitReversed: boolean;
  /** Each sample has segments of its own. */
  isPlanar: boolean;
  isTiled: boolean;
  segmentHeight: number;
  segmentWidth: number;
  /** Samples of one pixel that lie together in a segment. */
  segmentSamples: number;
}

const MAX_SAMPLES = 2 ** 16 - 1;
/** Every tag that a page's role or layout is read from. */
// prettier-ignore
const LAYOUT_TAGS = new Set<number>([
  TAG.newSubfileType, TAG.subfileType, TAG.width, TAG.height, TAG.bitsPerSample, TAG.compression, TAG.photometric,
  TAG.fillOrder, TAG.samplesPerPixel, TAG.rowsPerStrip, TAG.planarConfiguration, TAG.predictor, TAG.tileWidth,
  TAG.tileHeight, TAG.sampleFormat, TAG.subsampling, TAG.imageDepth,
]);
const GDAL_TAGS = [TAG.geoKeys, TAG.gdalMetadata, TAG.noData];

export function pageShapeOf({ height, width, samples }: PageFormat): number[] {
  return samples > 1 ? [height, width, samples] : [height, width];
}

export function describePage(format: PageFormat): string {
  const { bits, sampleFormat } = format;
  const dtype = dtypeOfSamples(sampleFormat, bits);
  const type = dtype?.endsWith(`${bits}`) && bits >= 8 ? dtype : `${bits}-bit ${dtype ?? `format ${sampleFormat}`}`;
  return `${type} ${formatShape(pageShapeOf(format))}`;
}

export async function readPageFormat(directory: Directory): Promise<PageFormat> {
  return {
    height: await directory.integer(TAG.height, 0),
    width: await directory.integer(TAG.width, 0),
    samples: await directory.integer(TAG.samplesPerPixel, 1),
    bits: await directory.integer(TAG.bitsPerSample, 1),
    sampleFormat: await directory.integer(TAG.sampleFormat, 1),
  };
}

async function readDType(directory: Directory, { samples, bits, sampleFormat }: PageFormat): Promise<DType> {
  for (const tag of [TAG.bitsPerSample, TAG.sampleFormat]) {
    const values = (await directory.integers(tag))?.slice(0, samples);
    if (new Set(values).size > 1) throw unsupportedTiff("samples of different types in one pixel");
  }
  const dtype = dtypeOfSamples(sampleFormat, bits);
  if (dtype) return dtype;
  const kind =
    { 3: "floats", 5: "complex integers", 6: "complex floats" }[sampleFormat] ?? `samples of format ${sampleFormat}`;
  throw unsupportedTiff(`${bits}-bit ${kind}`);
}

async function refuseOddSampling(directory: Directory, keepsYCbCr: boolean): Promise<void> {
  const factors = keepsYCbCr ? ((await directory.integers(TAG.subsampling)) ?? [2, 2]) : [];
  if (factors.some((factor) => factor !== 1))
    throw unsupportedTiff("subsampled YCbCr colour", "libtiff turns them into RGB: tiff2rgba IN out.tif");
  if ((await directory.integer(TAG.imageDepth, 1)) !== 1) throw unsupportedTiff("volumes as pages (ImageDepth)");
}

async function readPredictor(
  directory: Directory,
  { decode, codesValues }: Compression,
  { bits, sampleFormat }: PageFormat,
): Promise<RowCoding["predictor"]> {
  // As in libtiff, the tag means nothing without compression: programs that decompress a file leave it behind.
  const predictor = decode && !codesValues ? await directory.integer(TAG.predictor, 1) : 1;
  if (predictor === 1) return undefined;
  if (predictor === 2 && [8, 16, 32, 64].includes(bits) && sampleFormat !== 6) return "horizontal";
  if (predictor === 3 && sampleFormat === 3) return "floating point";
  throw unsupportedTiff(`predictor ${predictor} on ${bits}-bit samples of format ${sampleFormat}`);
}

/** Of the widths that fill no word, libtiff gives only this one a byte order, and GDAL gives none. */
async function readOrderOf24Bits(directory: Directory): Promise<Pick<PageLayout, "hasLowByteFirst" | "doubt">> {
  if (!directory.file.littleEndian) return { hasLowByteFirst: false };
  // GDAL may put its tags on the first page alone.
  const { file } = directory;
  const first = directory.offset === file.firstDirectory ? directory : await Directory.read(file, file.firstDirectory);
  const isGdal = GDAL_TAGS.some((tag) => first.find(tag));
  const way = isGdal ? "highest byte first, as GDAL writes them" : "lowest byte first, as libtiff writes them";
  const doubt = `programs disagree on the byte order of 24-bit samples, so check the values: they are read ${way}`;
  return { hasLowByteFirst: !isGdal, doubt };
}

export async function readPageLayout(directory: Directory): Promise<PageLayout> {
  const format = await readPageFormat(directory);
  const { height, width, samples, bits } = format;
  const code = await directory.integer(TAG.compression, 1);
  const compression = findCompression(code);
  const isPlanar = samples > 1 && (await directory.integer(TAG.planarConfiguration, 1)) === 2;
  const isYCbCr = PHOTOMETRIC[await directory.integer(TAG.photometric, 1)] === "ycbcr";
  await refuseOddSampling(directory, isYCbCr && (!compression.isJpeg || isPlanar));
  const isTiled = directory.find(TAG.tileWidth) !== undefined;
  const segmentWidth = await directory.integer(TAG.tileWidth, width);
  const segmentHeight = isTiled
    ? await directory.integer(TAG.tileHeight, 0)
    : Math.min(height, (await directory.integer(TAG.rowsPerStrip, 0)) || height);
  if ([height, width, samples, segmentWidth, segmentHeight].includes(0) || samples > MAX_SAMPLES) {
    throw damagedTiff("a page has no valid size");
  }
  const segmentSamples = isPlanar ? 1 : samples;
  const dtype = await readDType(directory, format);
  const { itemSize, wordSize } = dtypeInfo(dtype);
  const storedBits = compression.isJpeg ? 8 * itemSize : bits;
  const predictor = await readPredictor(directory, compression, format);
  const hasByteOrder = storedBits === 8 * itemSize && !compression.isJpeg && predictor !== "floating point";
  const turnsToRgb = compression.name === "JPEG" && isYCbCr && segmentSamples === 3;
  return {
    ...format,
    dtype,
    compression,
    coding: {
      rowBytes: Math.ceil((segmentWidth * segmentSamples * storedBits) / 8),
      itemSize,
      samples: segmentSamples,
      swappedBytes: hasByteOrder && !directory.file.littleEndian ? wordSize : 1,
      predictor,
    },
    storedBits,
    ...(storedBits === 24 ? await readOrderOf24Bits(directory) : { hasLowByteFirst: false }),
    isYCbCr,
    decodedColors: turnsToRgb ? "rgb" : code === APERIO_YCBCR && samples === 3 ? "ycbcr" : undefined,
    isBitReversed: !compression.isJpeg && (await directory.integer(TAG.fillOrder, 1)) === 2,
    isPlanar,
    isTiled,
    segmentHeight,
    segmentWidth,
    segmentSamples,
  };
}

/** Pages of one file with the same key have the same role and layout. Nothing is read to make it. */
export function layoutKeyOf({ entries }: Directory): string {
  let key = "";
  for (const { tag, type, count, position, inline } of entries) {
    if (LAYOUT_TAGS.has(tag)) key += `${tag} ${type} ${count} ${inline ? `=${inline.join()}` : position};`;
  }
  return key;
}

export const sameLayout = (a: PageLayout, b: PageLayout): boolean => JSON.stringify(a) === JSON.stringify(b);
