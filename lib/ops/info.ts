import type { DType, RecordField } from "../array/dtype.js";
import { asRawArrayError } from "../array/errors.js";
import { hasEntries, type Metadata } from "../array/metadata.js";
import type { Quantization } from "../array/ndarray.js";
import { byteLengthOf, type Shape } from "../array/shape.js";
import { FORMATS } from "../formats/all.js";
import { detectFile } from "../formats/detect.js";
import type { Member } from "../stream/reader.js";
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

/**
 * Describes an array from its headers, without reading its values where the format allows that.
 * @example const { dtype, shape, metadata } = await info("scan.ra");
 */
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

export interface MemberListing {
  name: string;
  format: string;
  fileBytes: number;
  members: Member[];
}

/** @internal What there is to choose from in a file of several arrays. Undefined for any other input. */
export async function listMembers(input: Input, options: InputOptions): Promise<MemberListing | undefined> {
  const location = await locateInput(input, options);
  if (location.kind === "folder") return undefined;
  const { source } = location;
  try {
    const format = await detectFile(source, FORMATS);
    const members = await format?.listMembers?.(source, { ...options, formats: FORMATS });
    return format && members && { name: source.name, format: format.name, fileBytes: source.size, members };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  } finally {
    await source.close();
  }
}
