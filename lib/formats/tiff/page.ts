// How one page stores its samples.
import type { DType } from "../../array/dtype.js";
import { formatShape } from "../../array/shape.js";
import { type Compression, findCompression, unsupportedTiff } from "./compression.js";
import { damagedTiff, type Directory } from "./directory.js";
import { dtypeOfSamples } from "./sample-types.js";
import { PHOTOMETRIC, TAG } from "./tags.js";

export const PREDICTOR = { none: 1, horizontal: 2, floatingPoint: 3 } as const;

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
  littleEndian: boolean;
  compression: Compression;
  predictor: number;
  /** Each byte is stored lowest bit first. */
  isBitReversed: boolean;
  /** Each sample has segments of its own. */
  isPlanar: boolean;
  isTiled: boolean;
  segmentHeight: number;
  segmentWidth: number;
  /** Samples of one pixel that lie together in a segment. */
  segmentSamples: number;
  /** Bytes in one row of a segment, once decompressed. */
  rowBytes: number;
}

const MAX_SAMPLES = 2 ** 16 - 1;
const VIA_TIFFFILE = 'save its values as NPY in Python: numpy.save("out.npy", tifffile.imread(path))';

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
    if (new Set(values).size > 1) throw unsupportedTiff("samples of different types in one pixel", VIA_TIFFFILE);
  }
  const dtype = dtypeOfSamples(sampleFormat, bits);
  if (dtype) return dtype;
  const kind =
    { 3: "floats", 5: "complex integers", 6: "complex floats" }[sampleFormat] ?? `samples of format ${sampleFormat}`;
  throw unsupportedTiff(`${bits}-bit ${kind}`, VIA_TIFFFILE);
}

async function refuseOddSampling(directory: Directory): Promise<void> {
  if (PHOTOMETRIC[await directory.integer(TAG.photometric, 1)] === "ycbcr") {
    const factors = (await directory.integers(TAG.subsampling)) ?? [2, 2];
    if (factors.some((factor) => factor !== 1))
      throw unsupportedTiff("subsampled YCbCr colour", "convert it to RGB first: tiff2rgba IN out.tif");
  }
  if ((await directory.integer(TAG.imageDepth, 1)) !== 1)
    throw unsupportedTiff("volumes as pages (ImageDepth)", VIA_TIFFFILE);
}

async function readPredictor(
  directory: Directory,
  compression: Compression,
  { bits, sampleFormat }: PageFormat,
): Promise<number> {
  // As in libtiff, the tag means nothing without compression: programs that decompress a file leave it behind.
  const predictor = compression.decode ? await directory.integer(TAG.predictor, PREDICTOR.none) : PREDICTOR.none;
  if (predictor === PREDICTOR.none) return predictor;
  if (predictor === PREDICTOR.horizontal && [8, 16, 32, 64].includes(bits) && sampleFormat !== 6) return predictor;
  if (predictor === PREDICTOR.floatingPoint && sampleFormat === 3) return predictor;
  throw unsupportedTiff(`predictor ${predictor} on ${bits}-bit samples of format ${sampleFormat}`, VIA_TIFFFILE);
}

export async function readPageLayout(directory: Directory): Promise<PageLayout> {
  const format = await readPageFormat(directory);
  const { height, width, samples, bits } = format;
  const compression = findCompression(await directory.integer(TAG.compression, 1));
  await refuseOddSampling(directory);
  const isTiled = directory.find(TAG.tileWidth) !== undefined;
  const segmentWidth = await directory.integer(TAG.tileWidth, width);
  const segmentHeight = isTiled
    ? await directory.integer(TAG.tileHeight, 0)
    : Math.min(height, (await directory.integer(TAG.rowsPerStrip, 0)) || height);
  if ([height, width, samples, segmentWidth, segmentHeight].includes(0) || samples > MAX_SAMPLES) {
    throw damagedTiff("a page has no valid size");
  }
  const isPlanar = samples > 1 && (await directory.integer(TAG.planarConfiguration, 1)) === 2;
  const segmentSamples = isPlanar ? 1 : samples;
  return {
    ...format,
    dtype: await readDType(directory, format),
    littleEndian: directory.file.littleEndian,
    compression,
    predictor: await readPredictor(directory, compression, format),
    isBitReversed: (await directory.integer(TAG.fillOrder, 1)) === 2,
    isPlanar,
    isTiled,
    segmentHeight,
    segmentWidth,
    segmentSamples,
    rowBytes: Math.ceil((segmentWidth * segmentSamples * bits) / 8),
  };
}
