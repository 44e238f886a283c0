// From the header's fields and extensions to metadata.
import { dataViewOf } from "../../array/bytes.js";
import { asMap, type Metadata, pickEntries } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { toBase64 } from "../../array/text.js";
import type { Geometry } from "../format.js";
import { axisOf, listIn, numberIn } from "../shared/geometry.js";
import { describes } from "../shared/picture.js";
import { UNITS } from "./fields.js";
import { samplesOf } from "./select.js";

/** The array's dtype and shape, or another tag, say these. */
const REPLACED = /^(sizeof_hdr|dim|datatype|bitpix|vox_offset|xyzt_units|srow|pixdim)$/;

/** The qform as a matrix: a rotation given as a quaternion, scaled by the voxel's size. */
export function qformOf(fields: Metadata): number[][] {
  const [handedness, ...sizes] = fields.pixdim as number[];
  const quaternion = fields.quatern as number[];
  const rest = 1 - Math.hypot(...quaternion) ** 2;
  // Rounding can leave a half turn with a length just beside 1.
  const [a, b, c, d] =
    rest < 1e-7 ? [0, ...quaternion.map((part) => part / Math.sqrt(1 - rest))] : [Math.sqrt(rest), ...quaternion];
  const rotation = [
    [a * a + b * b - c * c - d * d, 2 * (b * c - a * d), 2 * (b * d + a * c)],
    [2 * (b * c + a * d), a * a + c * c - b * b - d * d, 2 * (c * d - a * b)],
    [2 * (b * d - a * c), 2 * (c * d + a * b), a * a + d * d - b * b - c * c],
  ];
  const scales = [0, 1, 2].map((axis) => (Math.abs(sizes[axis]) || 1) * (axis === 2 && handedness < 0 ? -1 : 1));
  return rotation.map((row, at) => [...row.map((part, axis) => part * scales[axis]), (fields.qoffset as number[])[at]]);
}

/** Fields that are not set are left out. `affine` is the sform, or else the qform. */
export function tagsOf(fields: Metadata): Metadata {
  const hasSform = Number(fields.sform_code) > 0;
  const hasQform = Number(fields.qform_code) > 0;
  const isScaled =
    Number.isFinite(fields.scl_slope) && fields.scl_slope !== 0 && (fields.scl_slope !== 1 || fields.scl_inter !== 0);
  const tags = pickEntries(fields, (name) => {
    if (name.startsWith("q")) return hasQform;
    if (name.startsWith("scl_")) return isScaled;
    return !REPLACED.test(name) && [fields[name]].flat().some(Boolean);
  });
  const [pixdim, srow] = [fields.pixdim, fields.srow] as number[][];
  tags.pixdim = pixdim;
  for (const [name, mask] of [
    ["spaceUnit", 7],
    ["timeUnit", 56],
  ] as const) {
    const unit = UNITS[name][Number(fields.xyzt_units) & mask];
    if (unit) tags[name] = unit;
  }
  const rows = hasSform ? [0, 4, 8].map((at) => srow.slice(at, at + 4)) : hasQform && qformOf(fields);
  if (rows) tags.affine = [...rows, [0, 0, 0, 1]];
  return tags;
}

function contentOf(bytes: Uint8Array): Metadata {
  const unpadded = bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(unpadded);
  // Text is padded again when it is written, so only the padding that it needs may be taken off.
  const isText = bytes.length - unpadded.length < 16 && !/[^\P{Cc}\t\n\r]|\ufffd/u.test(text);
  return isText ? { text } : { base64: toBase64(bytes) };
}

/** `length` is how many of the bytes the extensions take. */
export function decodeExtensions(bytes: Uint8Array, bigEndian: boolean): { extensions: Metadata[]; length: number } {
  const view = dataViewOf(bytes);
  const extensions: Metadata[] = [];
  let at = 0;
  while (at + 8 <= bytes.length) {
    const size = view.getInt32(at, !bigEndian);
    if (size < 8 || at + size > bytes.length) break;
    extensions.push({ code: view.getInt32(at + 4, !bigEndian), ...contentOf(bytes.subarray(at + 8, at + size)) });
    at += size;
  }
  return { extensions, length: at };
}

export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const tags = asMap(metadata?.nifti);
  const values = { scale: numberIn(tags.scl_slope), offset: numberIn(tags.scl_inter) };
  if (!tags.pixdim || !describes(tags, shape)) return values;
  const [, x, y, z, t] = listIn(tags.pixdim);
  const space = [axisOf("x", x, tags.spaceUnit), axisOf("y", y, tags.spaceUnit), axisOf("z", z, tags.spaceUnit)];
  // The fifth axis holds the parts of a voxel. Colours have theirs last, and are never scaled.
  const isColour = samplesOf(tags, shape) !== undefined;
  const all = [...space, axisOf("t", t, tags.timeUnit), { name: isColour ? undefined : "c" }];
  const axes = all.filter((_, place) => !listIn(tags.missingAxes).includes(place)).reverse();
  return isColour
    ? { axes: [...axes, { name: "c" }].slice(-shape.length) }
    : { ...values, axes: axes.slice(-shape.length) };
}
