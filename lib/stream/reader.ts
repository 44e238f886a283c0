import { type Box, splitBox, wholeBox } from "../array/selecting/box.js";
import { type DType, itemSizeOf } from "../array/dtype.js";
import { invalid } from "../array/errors.js";
import type { LimitOptions } from "../array/limits.js";
import type { Metadata } from "../array/metadata.js";
import type { ArrayHeader } from "../array/ndarray.js";
import type { Shape } from "../array/shape.js";
import type { Codec } from "../codecs/names.js";
import type { FileRuns } from "./runs.js";
import type { ByteSource } from "../io/source.js";

/** Memory follows this, never the array's size. */
export const BLOCK_BYTES = 2 ** 22;

/** What every writer takes: a header, and the values as row-major little-endian bytes. */
export interface ArrayStream {
  /** The path or URL, for messages. */
  readonly name: string;
  readonly header: ArrayHeader;
  /** Makes this a ragged array: n x 2 integers, each subarray's start and end along the first axis. */
  readonly indices?: ArrayStream;
  /** Blocks of whole elements. A block is valid only until the next is asked for, and must not be changed. */
  blocks(): AsyncIterable<Uint8Array>;
}

/** How a format that has codecs stores the values. */
export interface Storage {
  codec?: Codec;
  /** Booleans take one bit each. */
  bits?: boolean;
  /** Of a file that is read: it says that parity follows its data. */
  hasParity?: boolean;
}

export type Wrapper = "gzip" | "bzip2" | "xz";

/** Where values lie in a file that holds them bare. */
export interface BareLayout {
  offset: number;
  bigEndian: boolean;
  /** The first axis varies fastest. */
  fortranOrder: boolean;
}

/** One of a file's arrays, or why it cannot be read. */
export type Member = { name: string } & ({ dtype: DType; shape: Shape } | { unreadable: string });

/** A section of a file that is open. Nothing is read until it is asked for, and its pieces stay valid. */
export type StoredSection =
  | { kind: "member"; name: string; dtype: DType; shape: Shape; open(): Promise<ArrayReader> }
  | {
      kind: "original";
      name: string;
      length: number;
      storedLength: number;
      /** The content from this offset on. What lies in earlier pieces is not decoded. */
      bytes(from?: number): AsyncIterable<Uint8Array>;
    };

/** What every format's reader gives. `blocks` can be called again. */
export interface ArrayReader extends ArrayStream {
  /** The format's name, such as "ra". */
  readonly format: string;
  /** How the file stores the array, for `info`. */
  readonly details: Metadata;
  readonly indices?: ArrayReader;
  /** Reading all the values checks them against checksums. */
  readonly checksummed?: boolean;
  /** Present where the values lie bare in the file itself, so that they can be changed there or read by others. */
  readonly bare?: BareLayout;
  readonly storage?: Storage;
  /** The first length is 0 until `blocks` has ended. Only a caller that allows it gets such a reader. */
  readonly isOpenEnded?: boolean;
  /** Present where the file is compressed as a whole. `source` is its content, open until the reader closes. */
  readonly wrapped?: { wrapper: Wrapper; source: ByteSource };
  /** What a packed file holds beside this array, in the order in which it was written. */
  readonly sections?: readonly StoredSection[];
  /** What of an RA file was passed over or guessed on opening, so that a copy may not hold all of it. */
  readonly doubts?: readonly string[];
  /** Some of the files that an archive holds beside the array. */
  readonly otherFiles?: readonly string[];
  /** All the file's arrays, this one among them, where it has several. */
  readonly members?: readonly Member[];
  /** Which of `members` this is. */
  readonly member?: string;
  /** Another of `members`. It shares this reader's source, which closing it leaves open. */
  openMember?(name: string): Promise<ArrayReader>;
  /** Where the values of all members lie, each file once and the files in the order of their values. */
  runs?(): Iterable<FileRuns> | AsyncIterable<FileRuns>;
  /** A new buffer with the values of a box that lies within the array. Calls may overlap. */
  readBox(box: Box): Promise<Uint8Array>;
  /** Also closes the source and the indices. */
  close(): Promise<void>;
}

export interface ReaderOptions extends LimitOptions {
  signal?: AbortSignal;
  /** Hears of what was read in spite of a flaw, and of what is not kept. */
  onWarning?: (message: string) => void;
  /** @internal Hears, in place of `onWarning`, of what is lost only if the original is not kept. */
  onLoss?: (message: string) => void;
  /** @internal Hears, in place of `onWarning`, that a darr array holds more than it describes. */
  onTorn?: (message: string) => void;
}

/** Undefined unless the reader is of a packed file. */
export function tileShapeOf({ details }: Pick<ArrayReader, "details">): Shape | undefined {
  return details.container ? [...(details.tile as number[])] : undefined;
}

/** `blocks` for a reader whose natural unit is the box. */
export async function* blocksFromBoxes(
  { header, readBox }: Pick<ArrayReader, "header" | "readBox">,
  blockBytes = BLOCK_BYTES,
): AsyncGenerator<Uint8Array> {
  const maxElements = Math.floor(blockBytes / itemSizeOf(header.dtype));
  for (const box of splitBox(wholeBox(header.shape), maxElements)) yield await readBox(box);
}

/** For a reader that was opened for its header only. */
export function unreadValues(source: ByteSource): Pick<ArrayReader, "readBox" | "blocks" | "close"> {
  const refuse = (): never => {
    throw invalid("was opened for its header only", source.name);
  };
  return { readBox: async () => refuse(), blocks: refuse, close: () => source.close() };
}
