import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { advanceIndex } from "../array/selecting/box.js";
import { type DType, itemSizeOf } from "../array/dtype.js";
import { asRawArrayError, invalid, RawArrayError } from "../array/errors.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import type { LimitOptions } from "../array/limits.js";
import type { Metadata } from "../array/metadata.js";
import { encodeValues } from "../array/values/encode.js";
import type { Values } from "../array/values/nested.js";
import { type ElementType, elementTypeOf, type RecordLayout } from "../array/records.js";
import { asShape, checkedShape, elementCount, type Shape } from "../array/shape.js";
import { formatNamedBy, formatOf, hasCodecs, type OutputFormat, outputFormatOf, OUTPUTS } from "../formats/all.js";
import { onFile } from "../io/fs/file-source.js";
import type { ProgressOptions } from "../stream/progress.js";
import { writeOutput } from "../ops/output/write-output.js";
import { spreadValues } from "../edit/broadcast.js";
import type { LocalBacking } from "./backing/local-backing.js";
import { node } from "./open.js";
import { checkedMode, checkGrowth, type GrowthOptions, type Mode } from "./options.js";
import { openOn } from "./platform.js";
import type { RaggedArray } from "./ragged-array.js";
import { type RaggedOptions, saveValues } from "./save/save.js";
import type { StoredArray } from "./stored-array.js";
import { removeNow } from "../io/fs/durable/entries.js";
import { checkedCodec, isPackedCodec } from "../codecs/names.js";
import type { PackedCodec } from "../codecs/tiling.js";
import { withWarnings } from "../stream/warnings.js";

export interface CreateOptions<T extends DType = DType>
  extends RaggedOptions, GrowthOptions, ProgressOptions, LimitOptions {
  /** The default is float64. */
  dtype?: T | RecordLayout;
  /** The default is [0]: one axis, to be appended to. */
  shape?: Shape | number;
  /** Values to spread over the array, or a function from an element's index to its value. The default is zeros. */
  fill?: Values | ((...index: number[]) => Values);
  metadata?: Metadata;
  /** By default, the one that the path's extension names. */
  format?: "darr" | "ra" | "npy" | "flat";
  /** Makes a packed RA file, which can grow but whose values cannot be `set`. */
  codec?: PackedCodec;
  /** Threads for packing. By default, one for each core. */
  threads?: number;
  overwrite?: boolean;
  /** The default is "r+". */
  mode?: Mode;
  onWarning?: (message: string) => void;
}

const COMPUTED_AT_ONCE = 2 ** 16;

function* computedBlocks(fill: (...index: number[]) => Values, type: ElementType, shape: Shape): Generator<Uint8Array> {
  const index = shape.map(() => 0);
  for (let left = elementCount(shape); left > 0; left -= COMPUTED_AT_ONCE) {
    const values: Values[] = [];
    for (; values.length < Math.min(left, COMPUTED_AT_ONCE); advanceIndex(index, shape)) values.push(fill(...index));
    const block = encodeValues(values, type);
    if (block.shape.length > 1) throw invalid("the fill function must return one value");
    yield block.bytes;
  }
}

function filledBlocks({ fill }: CreateOptions, type: ElementType, shape: Shape): Iterable<Uint8Array> {
  if (typeof fill === "function") return computedBlocks(fill, type, shape);
  const itemSize = itemSizeOf(type.dtype);
  if (fill === undefined || fill === 0)
    return spreadValues({ shape: [], bytes: new Uint8Array(itemSize) }, shape, itemSize);
  return spreadValues({ ...encodeValues(fill, type), isBare: ArrayBuffer.isView(fill) }, shape, itemSize);
}

function formatFor(path: string, options: CreateOptions): NonNullable<CreateOptions["format"]> {
  const grows = (options.capacity ?? options.growby) !== undefined;
  const format = outputFormatOf(path, options.format ?? (grows && !formatNamedBy(path) ? "flat" : undefined));
  checkGrowth(options, OUTPUTS[format].isHeaderless === true, path);
  const { localFile, localFolder } = formatOf({ format }) ?? {};
  if (localFolder ?? (localFile && !options.ragged)) return format as "darr";
  const choices = options.ragged ? "a ragged array as .darr" : ".darr, .ra, .npy or .bin";
  const message = `this could not be changed in place as ${format}; create ${choices}, or write it with save()`;
  throw invalid(message, path);
}

function codecFor(path: string, format: OutputFormat, options: CreateOptions): PackedCodec | undefined {
  const codec = checkedCodec(options.codec ?? "raw");
  if (hasCodecs(format) && isPackedCodec(codec)) return codec;
  const message = `${path}: is not compressed, because only an RA file with the codec fast, balanced or max can grow`;
  if (codec !== "raw") withWarnings(options).onWarning?.(message);
  return undefined;
}

function writeFilled(path: string, header: ElementType & { shape: Shape }, options: CreateOptions): Promise<unknown> {
  const { format, codec, threads, metadata, overwrite, signal, onProgress, limits } = options;
  if (format && OUTPUTS[format].isHeaderless && metadata) {
    throw new RawArrayError("UNSUPPORTED", "a flat file has no place for metadata", { file: path });
  }
  async function* blocks(): AsyncGenerator<Uint8Array> {
    try {
      yield* filledBlocks(options, header, header.shape);
    } catch (error) {
      throw asRawArrayError(error, path, "INVALID_ARGUMENT");
    }
  }
  return writeOutput({ name: path, header, blocks }, path, {
    format,
    codec,
    threads,
    metadata,
    overwrite,
    signal,
    onProgress,
    limits,
  });
}

async function createHandle(path: string, options: CreateOptions): Promise<StoredArray | RaggedArray> {
  checkOptions(options, 'create(path, { dtype: "uint16", shape: [0, 3] })');
  const { dtype = "float64", onWarning, limits, capacity, growby, threads } = options;
  const format = formatFor(path, options);
  const mode = checkedMode(options.mode ?? "r+");
  const type = elementTypeOf(dtype);
  const header = { ...type, shape: checkedShape(asShape(options.shape ?? 0), type.dtype, options) };
  const isRagged = options.ragged || options.atom || options.indexDType;
  if (isRagged && options.fill !== undefined) {
    throw invalid("a new ragged array is empty, so it takes no fill", path);
  }
  const writing = { ...options, format, codec: codecFor(path, format, options) };
  await (isRagged ? saveValues(path, [], { ...writing, dtype }) : writeFilled(path, header, writing));
  // A flat file's length follows from its size, where it can, so that refresh() sees it grow.
  const hasRows = header.shape.length > 0 && elementCount(header.shape.slice(1)) > 0;
  const flat = OUTPUTS[format].isHeaderless
    ? { ...type, shape: hasRows ? header.shape.with(0, -1) : header.shape }
    : undefined;
  return openOn(node, path, { mode, flat, capacity, growby, threads, limits, onWarning });
}

/**
 * Makes a new array on disk and opens it.
 * @example const stack = await create("stack.darr", { dtype: "uint16", shape: [0, 512, 512] });
 */
export function create<T extends DType = DType>(
  path: string,
  options: CreateOptions<T> & { ragged: true },
): Promise<RaggedArray<T>>;
export function create<T extends DType = DType>(
  path: string,
  options?: CreateOptions<T> & { ragged?: false },
): Promise<StoredArray<T>>;
export function create(path: string, options: CreateOptions = {}): Promise<StoredArray | RaggedArray> {
  warnOfSlips("create", options);
  return createHandle(path, options);
}

export interface TemporaryOptions<T extends DType = DType> extends CreateOptions<T> {
  /** Where to make it. The default is the system's folder for temporary files. */
  folder?: string;
}

/** Makes an array that is removed when it is closed, or else when the process exits. */
export function createTemporary<T extends DType = DType>(
  options: TemporaryOptions<T> & { ragged: true },
): Promise<RaggedArray<T>>;
export function createTemporary<T extends DType = DType>(
  options?: TemporaryOptions<T> & { ragged?: false },
): Promise<StoredArray<T>>;
export async function createTemporary(options: TemporaryOptions = {}): Promise<StoredArray | RaggedArray> {
  warnOfSlips("createTemporary", options);
  const { folder = tmpdir(), dtype, capacity, growby } = options;
  const bare = typeof dtype === "object" || (capacity ?? growby) !== undefined ? "flat" : "darr";
  const format = options.format ?? (options.codec && !options.ragged ? "ra" : bare);
  const scratch = await onFile(folder, async () => fs.realpathSync(fs.mkdtempSync(join(folder, "rawarray-"))));
  const remove = (): void => removeNow(scratch);
  try {
    const handle = await createHandle(join(scratch, `array${OUTPUTS[format]?.extensions[0]}`), {
      ...options,
      format,
    });
    (handle.backing as LocalBacking).cleanUp = remove;
    return handle;
  } catch (error) {
    remove();
    throw error;
  }
}
