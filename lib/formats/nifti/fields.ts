// The header's fields, under the names that the standard gives them.
import { dataViewOf } from "../../array/bytes.js";
import type { DType } from "../../array/dtype.js";
import type { Metadata } from "../../array/metadata.js";
import { decodeText, encodeLatin1 } from "../../array/text.js";
import { HEADER_BYTES, type Kind } from "./kind.js";

/** By datatype: the type, and the length of a last axis where a voxel is a colour. */
export const DATATYPES: Record<number, [DType, ...number[]] | undefined> = {
  2: ["uint8"],
  4: ["int16"],
  8: ["int32"],
  16: ["float32"],
  32: ["complex64"],
  64: ["float64"],
  128: ["uint8", 3],
  256: ["int8"],
  512: ["uint16"],
  768: ["uint32"],
  1024: ["int64"],
  1280: ["uint64"],
  1536: ["float128"],
  1792: ["complex128"],
  2048: ["complex256"],
  2304: ["uint8", 4],
};

/** The two parts of xyzt_units. */
export const UNITS: Record<string, Record<number, string>> = {
  spaceUnit: { 1: "m", 2: "mm", 3: "um" },
  timeUnit: { 8: "s", 16: "ms", 24: "us", 32: "Hz", 40: "ppm", 48: "rad/s" },
};

const WIDTHS = { text: 1, Uint8: 1, Int16: 2, Int32: 4, BigInt64: 8, Float32: 4, Float64: 8 };
type Place = [offset: number, type: keyof typeof WIDTHS];

/** A field's count of values, and its place in versions 1 and 2. */
// prettier-ignore
const FIELDS: Record<string, [number, Place, Place]> = {
  sizeof_hdr:     [1,  [0, "Int32"],     [0, "Int32"]],
  dim:            [8,  [40, "Int16"],    [16, "BigInt64"]],
  datatype:       [1,  [70, "Int16"],    [12, "Int16"]],
  bitpix:         [1,  [72, "Int16"],    [14, "Int16"]],
  vox_offset:     [1,  [108, "Float32"], [168, "BigInt64"]],
  pixdim:         [8,  [76, "Float32"],  [104, "Float64"]],
  xyzt_units:     [1,  [123, "Uint8"],   [500, "Int32"]],
  scl_slope:      [1,  [112, "Float32"], [176, "Float64"]],
  scl_inter:      [1,  [116, "Float32"], [184, "Float64"]],
  cal_max:        [1,  [124, "Float32"], [192, "Float64"]],
  cal_min:        [1,  [128, "Float32"], [200, "Float64"]],
  descrip:        [80, [148, "text"],    [240, "text"]],
  aux_file:       [24, [228, "text"],    [320, "text"]],
  intent_code:    [1,  [68, "Int16"],    [504, "Int32"]],
  intent_p:       [3,  [56, "Float32"],  [80, "Float64"]],
  intent_name:    [16, [328, "text"],    [508, "text"]],
  dim_info:       [1,  [39, "Uint8"],    [524, "Uint8"]],
  slice_code:     [1,  [122, "Uint8"],   [496, "Int32"]],
  slice_start:    [1,  [74, "Int16"],    [224, "BigInt64"]],
  slice_end:      [1,  [120, "Int16"],   [232, "BigInt64"]],
  slice_duration: [1,  [132, "Float32"], [208, "Float64"]],
  toffset:        [1,  [136, "Float32"], [216, "Float64"]],
  qform_code:     [1,  [252, "Int16"],   [344, "Int32"]],
  quatern:        [3,  [256, "Float32"], [352, "Float64"]],
  qoffset:        [3,  [268, "Float32"], [376, "Float64"]],
  sform_code:     [1,  [254, "Int16"],   [348, "Int32"]],
  srow:           [12, [280, "Float32"], [400, "Float64"]],
};

/** Analyze has other things in the places of the rest. */
const IN_ANALYZE = /^(dim|datatype|vox_offset|pixdim|scl_.*|cal_.*|descrip|aux_file)$/;

export const isField = (name: string): boolean => Object.hasOwn(FIELDS, name);

export function decodeFields(bytes: Uint8Array, { version, bigEndian }: Kind): Metadata {
  const view: DataView = dataViewOf(bytes);
  const fields: Metadata = {};
  for (const [name, [count, first, second]] of Object.entries(FIELDS)) {
    if (version === 0 && !IN_ANALYZE.test(name)) continue;
    const [offset, type] = version === 2 ? second : first;
    if (type === "text") {
      const text = bytes.subarray(offset, offset + count);
      fields[name] = decodeText(text.subarray(0, text.includes(0) ? text.indexOf(0) : count));
    } else {
      const values = Array.from({ length: count }, (_, at) =>
        Number(view[`get${type}`](offset + at * WIDTHS[type], !bigEndian)),
      );
      fields[name] = count > 1 ? values : values[0];
    }
  }
  return fields;
}

/** Little-endian, for a single file. `dropped` hears of each field whose value does not fit. */
export function encodeFields(fields: Metadata, version: 1 | 2, dropped: string[]): Uint8Array {
  const bytes = new Uint8Array(HEADER_BYTES[version]);
  const view = dataViewOf(bytes);
  bytes.set(encodeLatin1(version === 1 ? "n+1\0" : "n+2\0\r\n\x1a\n") as Uint8Array, version === 1 ? 344 : 4);
  for (const [name, [count, ...places]] of Object.entries(FIELDS).filter(([name]) => name in fields)) {
    const [offset, type] = places[version - 1];
    const value = fields[name];
    const numbers = [value].flat();
    const fits = (each: unknown): each is number =>
      typeof each === "number" &&
      (type.startsWith("Float") ||
        (Number.isInteger(each) && Math.abs(each) < 2 ** (8 * WIDTHS[type] - Number(type !== "Uint8"))));
    if (type === "text") {
      const isWhole =
        typeof value === "string" &&
        new TextEncoder().encodeInto(value, bytes.subarray(offset, offset + count)).read === value.length;
      if (!isWhole) dropped.push(name);
    } else if (numbers.length !== count || !numbers.every(fits)) dropped.push(name);
    else {
      for (const [at, number] of numbers.entries()) {
        if (type === "BigInt64") view.setBigInt64(offset + 8 * at, BigInt(number), true);
        else view[`set${type}`](offset + at * WIDTHS[type], number, true);
      }
    }
  }
  return bytes;
}
