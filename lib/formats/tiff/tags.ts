// TIFF's numbers for tags and for the types of their values.

export const TAG = {
  newSubfileType: 254,
  subfileType: 255,
  width: 256,
  height: 257,
  bitsPerSample: 258,
  compression: 259,
  photometric: 262,
  fillOrder: 266,
  description: 270,
  stripOffsets: 273,
  samplesPerPixel: 277,
  rowsPerStrip: 278,
  stripByteCounts: 279,
  planarConfiguration: 284,
  pageNumber: 297,
  predictor: 317,
  colorMap: 320,
  tileWidth: 322,
  tileHeight: 323,
  tileOffsets: 324,
  tileByteCounts: 325,
  subDirectories: 330,
  extraSamples: 338,
  sampleFormat: 339,
  jpegTables: 347,
  subsampling: 530,
  imageDepth: 32997,
  metaMorphPlanes: 33629,
  zeissLsm: 34412,
  geoKeys: 34735,
  gdalMetadata: 42112,
  noData: 42113,
  imageJByteCounts: 50838,
  imageJData: 50839,
} as const;

export const TYPE = {
  byte: 1,
  ascii: 2,
  short: 3,
  long: 4,
  rational: 5,
  signedByte: 6,
  undefined: 7,
  signedShort: 8,
  signedLong: 9,
  signedRational: 10,
  float: 11,
  double: 12,
  directory: 13,
  long8: 16,
  signedLong8: 17,
  directory8: 18,
} as const;

/** Bytes per value, by type. Zero for a type that TIFF does not define. */
export function sizeOfType(type: number): number {
  return [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8][type] ?? 0;
}

export const sizeOfValues = ({ type, count }: { type: number; count: number }): number => count * sizeOfType(type);

/** What the samples mean, by the value of the photometric tag. */
export const PHOTOMETRIC: Record<number, string | undefined> = {
  0: "white-is-zero",
  1: "black-is-zero",
  2: "rgb",
  3: "palette",
  4: "mask",
  5: "separated",
  6: "ycbcr",
  8: "cielab",
  9: "icclab",
  10: "itulab",
  32803: "color-filter-array",
  34892: "linear-raw",
};
