import type { DType } from "../../array/dtype.js";
import { invalid, RawArrayError } from "../../array/errors.js";
import { checkOptions, warnOfSlips } from "../../array/options.js";
import { fromNdArray, type NdArray } from "../../array/ndarray.js";
import { isPacked } from "../../array/values/blocks.js";
import type { Values } from "../../array/values/nested.js";
import { elementTypeOf, type RecordLayout } from "../../array/records.js";
import { asShape, checkedShape, elementCount, formatShape, type Shape } from "../../array/shape.js";
import { isPackedCodec } from "../../codecs/names.js";
import { memoryReader } from "../../stream/readers/memory.js";
import type { ArrayStream } from "../../stream/reader.js";
import { alreadyExists, exists } from "../../io/fs/durable/atomic.js";
import { checkOutputOptions, type OutputOptions, writeOutput } from "../../ops/output/write-output.js";
import { Handle } from "../handle.js";
import { ItemEncoder } from "./item-encoder.js";
import { type Items, withCountedStream, withDirectStream } from "./item-streams.js";
import { withSpooled } from "./spool.js";
import type { RaggedArray } from "../ragged-array.js";
import { isIterable } from "../rows.js";
import type { StoredArray } from "../stored-array.js";

const INDEX_DTYPES = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64"] as const;

export interface RaggedOptions {
  /** Makes a ragged array: a list of subarrays that differ in the length of their first axis. */
  ragged?: boolean;
  /** The shape of one row of a subarray. */
  atom?: Shape;
  /** The type that holds each subarray's start and end. The default is int64. */
  indexDType?: (typeof INDEX_DTYPES)[number];
}

export interface SaveOptions extends Omit<OutputOptions, "dtype">, RaggedOptions {
  /** By default the values' own: float64 for numbers, int64 for bigints and bool for booleans. */
  dtype?: DType | RecordLayout;
  /** The shape to give the values. Its first length may be -1, for as many rows as there are. */
  shape?: Shape | number;
}

type Options = Omit<SaveOptions, "shape"> & { shape?: Shape };

/** Values, an open array, or an iterable of blocks to be joined along the first axis. */
export type Saveable = Values | StoredArray | RaggedArray | Iterable<Values> | AsyncIterable<Values>;

function checkRaggedOptions({ ragged, atom, indexDType, shape }: Options, path: string): void {
  if (!ragged && (atom ?? indexDType) !== undefined) throw invalid("atom and indexDType need ragged: true", path);
  if (ragged && shape !== undefined) throw invalid("a ragged array has no one shape; give its atom", path);
  if (indexDType !== undefined && !INDEX_DTYPES.includes(indexDType)) {
    throw invalid(`indexDType must be one of ${INDEX_DTYPES.join(", ")}, not "${String(indexDType)}"`, path);
  }
}

function rowShapeOf(shape: Shape | undefined, options: Options): Shape | undefined {
  return Array.isArray(shape) && shape[0] === -1 ? checkedShape(shape.slice(1), "uint8", options) : undefined;
}

function reshaped(own: Shape, path: string, options: Options): Shape {
  if (options.shape === undefined) return own;
  const rowShape = rowShapeOf(options.shape, options);
  const rows = rowShape && (Math.floor(elementCount(own) / elementCount(rowShape)) || 0);
  const shape = checkedShape(rowShape ? [rows, ...rowShape] : options.shape, "uint8", options);
  if (elementCount(shape) === elementCount(own)) return shape;
  const message = `${elementCount(own)} values cannot have the shape ${formatShape(options.shape)}`;
  throw new RawArrayError("MISMATCH", message, { file: path });
}

function saveInMemory(values: unknown, encoder: ItemEncoder, path: string, options: Options): Promise<unknown> {
  const dtype = encoder.asked?.fields ? undefined : encoder.asked?.dtype;
  // An NdArray keeps its metadata, and its cast is left to the writer, which makes it a block at a time.
  const isWhole = isPacked(values) && !ArrayBuffer.isView(values) && !encoder.asked?.fields;
  const { header, bytes } = isWhole
    ? encoder.named(() => fromNdArray(values as NdArray, options))
    : (({ shape, bytes }) => ({ header: { ...encoder.type, shape }, bytes }))(encoder.encode(values));
  const reader = memoryReader({ ...header, shape: reshaped(header.shape, path, options) }, bytes);
  return writeOutput({ ...reader, name: path }, path, { ...options, dtype });
}

async function saveItems(items: Items, encoder: ItemEncoder, path: string, options: Options): Promise<void> {
  // Found out now, before an iterable that cannot be had again is used up.
  if (!options.overwrite && (await exists(path))) throw alreadyExists(path);
  const write = (stream: ArrayStream, isOpenEnded?: true): Promise<unknown> =>
    writeOutput(stream, path, { ...options, dtype: undefined }, { isOpenEnded });
  // The noise is measured on all the values before the first is rounded.
  const isReadOnce = options.noise === undefined;
  const { shape, ragged, atom, indexDType = "int64", signal } = options;
  const rowShape = atom === undefined ? rowShapeOf(shape, options) : checkedShape(atom, "uint8", options);
  if (shape && !rowShape) {
    const whole = checkedShape(shape, encoder.type.dtype, options);
    return withDirectStream(items, encoder, whole, isReadOnce ? write : (stream) => withSpooled(stream, signal, write));
  }
  const takesOpenEnded = isReadOnce && isPackedCodec(options.codec);
  await withCountedStream(
    items,
    encoder,
    { rowShape, signal, takesOpenEnded, indexDType: ragged ? indexDType : undefined },
    write,
  );
}

function saveHandle(
  source: StoredArray | RaggedArray,
  encoder: ItemEncoder,
  path: string,
  options: Options,
): Promise<void> {
  const { shape, ragged = source.ragged, atom, indexDType } = options;
  if (shape || atom || ragged !== source.ragged || encoder.asked?.fields) {
    throw invalid(
      "an open array keeps its shape and its fields; save its chunks() or subarrays() to change them",
      path,
    );
  }
  checkRaggedOptions({ ragged, indexDType }, path);
  return source.backing.services().copy(path, { ...options, dtype: encoder.asked?.dtype });
}

/**
 * Writes an array in the format that the path's extension names. It appears whole or not at all.
 * A typed array is not copied, so leave it unchanged until the promise settles.
 * @example await save("table.ra", [[1, 2], [3, 4]], { dtype: "int32", codec: "balanced" });
 */
export async function save(path: string, values: Saveable, options: SaveOptions = {}): Promise<void> {
  checkOptions(options, 'save(path, values, { codec: "max" })');
  warnOfSlips("save", options);
  return saveValues(path, values, options);
}

/** @internal */
export async function saveValues(path: string, values: Saveable, given: SaveOptions): Promise<void> {
  const options = { ...given, shape: given.shape === undefined ? undefined : asShape(given.shape) };
  checkOutputOptions(path, { ...options, dtype: undefined });
  const asked = options.dtype === undefined ? undefined : elementTypeOf(options.dtype);
  const encoder = new ItemEncoder(path, asked, options.lossy);
  if (values instanceof Handle) return saveHandle(values as StoredArray | RaggedArray, encoder, path, options);
  checkRaggedOptions(options, path);
  const isItems = isIterable(values) && !isPacked(values) && (options.ragged || !Array.isArray(values));
  if (isItems) return saveItems(values, encoder, path, options);
  if (options.ragged) throw invalid("a ragged array is made from a list or an iterable of subarrays", path);
  await saveInMemory(values, encoder, path, options);
}
