// The body of a trailer: what the RA header has no room for.
import { type DType, dtypeInfo, isDType, type RecordField } from "../../../array/dtype.js";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { checkLimit, limitOf, type LimitOptions } from "../../../array/limits.js";
import { copyMetadata, hasEntries, type Metadata, type MetadataValue } from "../../../array/metadata.js";
import type { ArrayHeader, Quantization } from "../../../array/ndarray.js";
import { quantizationFor } from "../../../array/values/precision.js";
import { byteLengthOf, isCount } from "../../../array/shape.js";
import { decodePackable, encodePackable, fromPackable, nestingDepth, toPackable } from "./message-pack.js";

export interface Description extends Omit<ArrayHeader, "dtype" | "shape"> {
  /** The trailer's attachment holds the indices of a ragged array. */
  ragged?: boolean;
}

export interface DescriptionOptions extends LimitOptions {
  onWarning?: (message: string) => void;
}

const KEYS = ["metadata", "quantization", "fields", "ragged", "trailing"];
/** A reader may pass over a key that starts with this. Any other may change what the values mean. */
const OPTIONAL_PREFIX = "x-";
/** The body, the list of fields, a field and its shape. */
const OWN_DEPTH = 4;

function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function validQuantization(claimed: unknown, stored: DType): Quantization | undefined {
  const { kind, opaque } = dtypeInfo(stored);
  if (!kind.endsWith("int") || opaque || typeof claimed !== "object" || claimed === null) return undefined;
  const { dtype, step, decimals } = claimed as Quantization;
  try {
    const quantization = quantizationFor(dtype, decimals === undefined ? { step } : { decimals });
    return quantization.step === step ? quantization : undefined;
  } catch {
    return undefined;
  }
}

function validFields(claimed: unknown, stored: DType): RecordField[] | undefined {
  const { kind, itemSize } = dtypeInfo(stored);
  if (kind !== "record" || !Array.isArray(claimed)) return undefined;
  const fields: RecordField[] = [];
  for (const field of claimed) {
    const { name, dtype, offset, shape = [] } = (field ?? {}) as RecordField;
    if (typeof name !== "string" || !isDType(dtype) || !isCount(offset)) return undefined;
    if (!Array.isArray(shape) || !shape.every(isCount)) return undefined;
    if (offset + byteLengthOf({ dtype, shape }) > itemSize) return undefined;
    fields.push({ name, dtype, offset, ...(field.shape && { shape }) });
  }
  return fields;
}

/** The parts that say what the values mean, checked against the stored dtype. */
function checkedMeaning(
  claimed: { quantization?: unknown; fields?: unknown },
  dtype: DType,
  refuse: (message: string) => RawArrayError,
): Pick<Description, "quantization" | "fields"> {
  const quantization = validQuantization(claimed.quantization, dtype);
  const fields = validFields(claimed.fields, dtype);
  if (claimed.quantization !== undefined && !quantization) throw refuse(`the quantization is not valid for ${dtype}`);
  if (claimed.fields !== undefined && !fields) throw refuse(`the record fields do not fit ${dtype}`);
  return { ...(quantization && { quantization }), ...(fields && { fields }) };
}

/** No bytes where there is nothing to say. */
export function encodeDescription(description: Description, dtype: DType, options?: LimitOptions): Uint8Array {
  const { metadata, ragged, trailingBytes } = description;
  const meaning = checkedMeaning(description, dtype, (message) => new RawArrayError("INVALID_ARGUMENT", message));
  const body = {
    ...(hasEntries(metadata) && { metadata: toPackable(copyMetadata(metadata, options)) }),
    ...(toPackable(meaning as Metadata) as object),
    ...(ragged && { ragged }),
    ...(trailingBytes?.length && { trailing: trailingBytes }),
  };
  const bytes = Object.keys(body).length > 0 ? encodePackable(body) : new Uint8Array(0);
  checkLimit("maxMetadataBytes", bytes.length, "the metadata's size in bytes", options);
  return bytes;
}

function checkKeys(map: unknown, known: readonly string[], { onWarning }: DescriptionOptions): void {
  for (const key of isMap(map) ? Object.keys(map).filter((each) => !known.includes(each)) : []) {
    const entry = `its trailer has the unknown entry ${JSON.stringify(key.slice(0, 80))}`;
    if (!key.startsWith(OPTIONAL_PREFIX)) {
      throw new RawArrayError("UNSUPPORTED", `${entry}; a later rawarray may read it`);
    }
    onWarning?.(`${entry}, which is optional and is not kept`);
  }
}

function decodeDescription(bytes: Uint8Array, dtype: DType, options: DescriptionOptions = {}): Description {
  if (bytes.length === 0) return {};
  const depth = nestingDepth(bytes, limitOf("maxMetadataDepth", options) + OWN_DEPTH);
  if (depth > OWN_DEPTH) checkLimit("maxMetadataDepth", depth - 1, "the metadata's depth", options);
  const body = decodePackable(bytes);
  if (!isMap(body)) throw corrupt("its trailer is not a map");
  checkKeys(body, KEYS, options);
  checkKeys(body.quantization, ["step", "decimals", "dtype"], options);
  for (const field of [body.fields].flat()) checkKeys(field, ["name", "dtype", "offset", "shape"], options);
  const valueOf = (key: string): MetadataValue | undefined => (key in body ? fromPackable(body[key]) : undefined);
  const metadata = valueOf("metadata");
  const { ragged = false, trailing } = body;
  if (metadata !== undefined && !isMap(metadata)) throw corrupt("its metadata is not a map");
  if (typeof ragged !== "boolean" || !(trailing === undefined || trailing instanceof Uint8Array)) {
    throw corrupt("its trailer has an entry of the wrong type");
  }
  const meaning = { quantization: valueOf("quantization"), fields: valueOf("fields") };
  return {
    ...(metadata && { metadata }),
    ...checkedMeaning(meaning, dtype, (message) => corrupt(`in its trailer, ${message}`)),
    ...(ragged && { ragged }),
    ...(trailing && { trailingBytes: new Uint8Array(trailing) }),
  };
}

export function decodeDescriptions(bodies: Uint8Array[], dtype: DType, options: DescriptionOptions): Description {
  return Object.assign({}, ...bodies.map((body) => decodeDescription(body, dtype, options)));
}
