import type { DType, RecordField } from "../array/dtype.js";
import { asRawArrayError } from "../array/errors.js";
import { hasEntries, type Metadata } from "../array/metadata.js";
import type { Quantization } from "../array/ndarray.js";
import { byteLengthOf, type Shape } from "../array/shape.js";
import { isKnown } from "../formats/detect.js";
import type { NpzMember } from "../formats/npy/npz.js";
import { NPZ } from "../formats/portable-formats.js";
import { type Input, type InputOptions, localPathOf, locateInput, withInput } from "./input/open-input.js";
import { sizeOnDisk } from "../io/fs/paths.js";

export interface ArrayInfo {
  name: string;
  format: string;
  /** Of the values as they are read: for a quantized file, the floats. */
  dtype: DType;
  /** Row-major. A ragged array's is that of its subarrays joined end to end. */
  shape: Shape;
  /** Present for a ragged array. */
  subarrays?: number;
  fields?: readonly RecordField[];
  quantization?: Quantization;
  /** The size of the values in memory, with a ragged array's indices. */
  arrayBytes: number;
  /** The size of the file or folder, where it is on this machine. */
  fileBytes?: number;
  /** How the format stores the array. The keys depend on the format. */
  details: Metadata;
  metadata?: Metadata;
}

/** Describes an array from its headers, without reading its values where the format allows that. */
export function info(input: Input, options: InputOptions = {}): Promise<ArrayInfo> {
  return withInput(input, { ...options, headerOnly: true }, async ({ name, format, header, indices, details }) => {
    const { shape, fields, quantization, metadata } = header;
    const dtype = quantization?.dtype ?? header.dtype;
    const path = localPathOf(input);
    return {
      ...{ name, format, dtype, shape },
      ...(indices && { subarrays: indices.header.shape[0] }),
      ...(fields && { fields }),
      ...(quantization && { quantization }),
      arrayBytes: byteLengthOf({ dtype, shape }) + (indices ? byteLengthOf(indices.header) : 0),
      ...(path !== undefined && { fileBytes: await sizeOnDisk(path) }),
      details,
      ...(hasEntries(metadata) && { metadata }),
    };
  });
}

/** @internal */
export interface NpzInfo {
  name: string;
  format: "npz";
  fileBytes: number;
  members: NpzMember[];
}

/** @internal What there is to choose from in an NPZ file of several arrays. Undefined for any other input. */
export async function npzInfo(input: Input, options: InputOptions): Promise<NpzInfo | undefined> {
  const location = await locateInput(input, options);
  if (location.kind === "folder") return undefined;
  const { source } = location;
  try {
    if (!(await isKnown(source, [NPZ]))) return undefined;
    const members = await (await import("../formats/npy/npz.js")).listNpz(source, options);
    return members && { name: source.name, format: "npz", fileBytes: source.size, members };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  } finally {
    await source.close();
  }
}
