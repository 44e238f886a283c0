import { concatBytes, dataViewOf } from "../../array/bytes.js";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { asMap, type Metadata, type MetadataValue, pickEntries } from "../../array/metadata.js";
import { fromBase64 } from "../../array/text.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArrayStream } from "../../stream/reader.js";
import { cannotHold, checkedBlocks, type ExportOptions, refuseRagged, warnOfLosses } from "../shared/export.js";
import { describes } from "../shared/picture.js";
import { DATATYPES, encodeFields, isField, UNITS } from "./fields.js";
import { HEADER_BYTES } from "./kind.js";
import { affineOf, ALIGNED_TO_ANOTHER_SCAN, isNumbers, samplesOf, withMissingAxes, withoutGeometry } from "./select.js";
import { qformOf } from "./tags.js";

const MAX_AXES = 7;
const MAX_LENGTH_IN_VERSION_1 = 2 ** 15 - 1;
/** Version 1 gives the offset as a float32, which is exact for multiples of 16 up to here. */
const MAX_OFFSET_IN_VERSION_1 = 2 ** 27;
const OWN_TAGS = /^(version|shape|missingAxes|samples|extensions|spaceUnit|timeUnit)$/;

/** Undefined for an entry that is no extension. */
function encodeExtension(extension: MetadataValue): Uint8Array | undefined {
  const { code, text, base64 } = asMap(extension);
  const content = typeof text === "string" ? new TextEncoder().encode(text) : fromBase64(base64);
  if (!content || !Number.isInteger(code)) return undefined;
  const bytes = new Uint8Array(Math.ceil((content.length + 8) / 16) * 16);
  dataViewOf(bytes).setInt32(0, bytes.length, true);
  dataViewOf(bytes).setInt32(4, code as number, true);
  bytes.set(content, 8);
  return bytes;
}

function datatypeFor(dtype: DType, samples: number | undefined, sink: ByteSink): number {
  const stored = dtype === "bool" ? "uint8" : dtype;
  const [code] = Object.entries(DATATYPES).find(([, type]) => type?.[0] === stored && type[1] === samples) ?? [];
  if (code) return Number(code);
  throw cannotHold(
    sink,
    "NIfTI",
    `${dtype} values`,
    /float16/.test(dtype) ? "float32 (--dtype float32) or .ra" : ".ra",
  );
}

function repeatsQform(affine: number[][], tags: Metadata): boolean {
  if (!isNumbers(tags.quatern, 3) || !isNumbers(tags.qoffset, 3) || !isNumbers(tags.pixdim, 8)) return false;
  const isNear = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-9 * Math.abs(a);
  return qformOf(tags).every((row, at) => row.every((part, axis) => isNear(part, affine[at][axis])));
}

/** The fields that place the voxels. An affine is written as the sform, unless it only repeats the qform. */
function placeFields(tags: Metadata): Metadata {
  const affine = affineOf(tags);
  const sizes = [0, 1, 2].map((axis) => (affine ? Math.hypot(...affine.slice(0, 3).map((row) => row[axis])) : 1));
  const codes = Object.entries(UNITS).map(([name, units]) =>
    Object.keys(units).find((code) => units[Number(code)] === tags[name]),
  );
  const { pixdim = [1, ...sizes, 1, 1, 1, 1], sform_code, qform_code } = tags;
  const fields = { pixdim, xyzt_units: Number(codes[0] ?? 0) + Number(codes[1] ?? 0), sform_code: 0 };
  if (!affine) return fields;
  const srow = affine.slice(0, 3).flat();
  if (sform_code) return { ...fields, srow, sform_code };
  if (qform_code && repeatsQform(affine, tags)) return { ...fields, srow };
  // The affine is a new one, which the qform and the voxel's size would contradict.
  const resized = isNumbers(pixdim, 8) && qform_code ? pixdim.toSpliced(1, 3, ...sizes) : pixdim;
  return { ...fields, srow, sform_code: qform_code || ALIGNED_TO_ANOTHER_SCAN, qform_code: 0, pixdim: resized };
}

/** One little-endian file: of version 2 if the array came from one or needs it. */
export async function writeNifti(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  const { dtype, shape, metadata } = stream.header;
  refuseRagged(stream, sink, "NIfTI");
  const given = asMap(metadata?.nifti);
  // A colour's samples that were cast are no colour to NIfTI, and would shift every axis by one.
  const isTrue = describes(given, shape) && (!("samples" in given) || dtype === "uint8");
  const tags = isTrue ? given : withoutGeometry(given);
  const samples = samplesOf(tags, shape);
  const lengths = withMissingAxes(tags, shape.toReversed().slice(samples ? 1 : 0), 1);
  if (lengths.length === 0 || lengths.length > MAX_AXES)
    throw cannotHold(sink, "NIfTI", `an array with ${lengths.length} axes`, ".ra or .npy");

  const isWritten = (key: string): boolean =>
    key in tags && (key === "affine" ? !!affineOf(tags) : isField(key) || OWN_TAGS.test(key));
  const dropped = Object.keys(given).filter((key) => key !== "shape" && !isWritten(key));
  const encoded = [tags.extensions ?? []].flat().map(encodeExtension);
  if (encoded.includes(undefined)) dropped.push("extensions");
  const extensions = concatBytes(encoded.filter((bytes) => bytes !== undefined));
  const isLarge = Math.max(...lengths) > MAX_LENGTH_IN_VERSION_1 || extensions.length > MAX_OFFSET_IN_VERSION_1;
  const version = tags.version === 2 || isLarge ? 2 : 1;
  const fields = {
    scl_slope: 1,
    ...pickEntries(tags, isField),
    ...placeFields(tags),
    sizeof_hdr: HEADER_BYTES[version],
    dim: [lengths.length, ...lengths, ...new Array<number>(MAX_AXES - lengths.length).fill(1)],
    datatype: datatypeFor(dtype, samples, sink),
    bitpix: 8 * itemSizeOf(dtype) * (samples ?? 1),
    vox_offset: HEADER_BYTES[version] + 4 + extensions.length,
  };
  const header = encodeFields(fields, version, dropped);
  warnOfLosses(stream, sink, { ownKey: "nifti", dropped }, options);
  if (dtype === "bool") options.onWarning?.(`${sink.name}: NIfTI has no booleans, so they are written as uint8`);
  await sink.append(concatBytes([header, Uint8Array.of(Number(extensions.length > 0), 0, 0, 0), extensions]));
  for await (const block of checkedBlocks(stream, options)) await sink.append(block);
}
