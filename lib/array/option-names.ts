// The options that each call takes, so that a misspelt one can be told from a caller's own.

const READING = "limits signal onWarning";
const INPUT = `${READING} flat pages member threads headers retries timeout`;
const WRITING = "codec overwrite verify onProgress";
const ROUNDING = "decimals step noise camera";
const OUTPUT = `${WRITING} ${ROUNDING} parity bits dtype lossy integers metadata`;
const RAGGED = "ragged atom indexDType";
const CREATING = `${READING} ${RAGGED} dtype shape fill metadata format codec threads overwrite mode capacity growby onProgress`;

export const OPTION_NAMES = {
  compareCodecs: `${ROUNDING} codecs signal onProgress`,
  convert: `${INPUT} ${OUTPUT} format slice transpose`,
  create: CREATING,
  createTemporary: `${CREATING} folder`,
  decodeRa: "limits onWarning integers",
  decodeVarint: "signed offset",
  decodeVarints: "count limits",
  dequantize: "decimals step dtype",
  diff: `${INPUT} onProgress exact exclude`,
  encodeRa: `${ROUNDING} limits onWarning codec bits metadata`,
  encodeVarint: "signed",
  info: INPUT,
  list: `${READING} headers retries timeout`,
  open: `${INPUT} mode dtype ragged integers capacity growby`,
  pack: `${INPUT} ${OUTPUT} slice transpose exact valuesOnly recursive all copy exclude dryRun remove`,
  preview: `${INPUT} slice plane size`,
  quantize: `${ROUNDING} keepNonFinite onWarning`,
  read: `${INPUT} slice integers onProgress`,
  readCode: `${READING} absolute base`,
  repair: `${INPUT} output overwrite onProgress`,
  reshape: `${INPUT} ${WRITING} format`,
  save: `${READING} ${OUTPUT} ${RAGGED} format shape threads`,
  serve: `${READING} port allowOrigin threads headers retries timeout`,
  unpack: `${READING} threads headers retries timeout overwrite onProgress only`,
  verify: `${INPUT} onProgress`,
  // A handle's methods.
  archive: "compression overwrite signal",
  chunks: "start end step remainder signal",
  copy: `${READING} ${OUTPUT} format threads`,
  subarrays: "start end step signal",
};

/** The options that are themselves objects of options. */
export const INNER_NAMES: Record<string, string | undefined> = {
  camera: "gain offset readNoise",
  flat: "dtype fields shape offset endian",
  limits: "maxDimensions maxMetadataBytes maxMetadataDepth maxArrayBytes maxDecompressedBytes maxManifestBytes",
};

/** What Darr, DiskArray, NumPy, RawArray.jl and our own command line call them, in lower case with no separators. */
export const OTHER_NAMES: Record<string, string | undefined> = {
  mode: "accessmode",
  dtype: "numtype type datatype",
  endian: "byteorder endianness bigendian littleendian",
  shape: "dims",
  fill: "fillfunc fillvalue",
  indexDType: "indextype",
  overwrite: "force",
  codec: "compress compression compressor compressiontype level",
  compression: "compressiontype codec",
  metadata: "attrs nometadata",
  verify: "noverify",
  threads: "jobs workers",
  folder: "dirpath dir",
  start: "startindex",
  end: "endindex stop",
  step: "stepsize",
  remainder: "includeremainder",
  absolute: "abspath",
  base: "basepath",
  output: "out",
};
