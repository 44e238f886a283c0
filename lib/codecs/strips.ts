// Rows as TIFF stores them: compressed in strips, predicted, and in either byte order. See kernels/strips.
import { RawArrayError } from "../array/errors.js";
import { Kernel, type KernelExports, memoryView } from "./kernel.js";
import { wasmHex } from "./strips.generated.js";

type Expand = (input: number, length: number, firstBit: number, output: number, room: number) => number;
type FilterRow<Result> = (from: number, above: number, to: number, length: number, step: number) => Result;

/** @internal Users' types need not know WebAssembly. */
export interface StripKernel extends KernelExports {
  resetArena(): void;
  reserve(bytes: number): number;
  expandLzw: Expand;
  expandPackBits: Expand;
  restartBit(): number;
  restartLength(): number;
  hasEnded(): number;
  swapWords(bytes: number, length: number, wordSize: number): void;
  addLeftNeighbours(rows: number, length: number, rowBytes: number, itemSize: number, samples: number): void;
  joinBytePlanes(rows: number, length: number, rowBytes: number, itemSize: number, spare: number): void;
  unfilterRow: FilterRow<number>;
  filterByPaeth: FilterRow<void>;
}

export type ByteScheme = "lzw" | "packbits";

/** What was done to rows of little-endian values before they were compressed. */
export interface RowCoding {
  rowBytes: number;
  itemSize: number;
  samples: number;
  /** The size of the words that are big-endian: 1 where none are. */
  swappedBytes: number;
  predictor?: "horizontal" | "floating point";
}

/** Whole strips to decode, on any thread. */
export interface StripJob {
  action: "strips";
  scheme: ByteScheme | "zlib";
  coding: RowCoding;
  /** Each strip's stored length, and its size once decoded. */
  strips: { length: number; size: number }[];
  /** The strips, one after another. Their buffer has room for the output before them, and returns with it. */
  bytes: Uint8Array;
}

/** Gives undefined for data that holds more than `size` bytes. */
export type Inflate = (bytes: Uint8Array, size: number) => Uint8Array | undefined;

/** The kernel may write this far past the room that it is given. */
const OVERRUN_BYTES = 4112;
/** Rows are undone in pieces that stay in the processor's cache. */
const CACHED_BYTES = 2 ** 17;

const kernel = /* @__PURE__ */ new Kernel<StripKernel>(wasmHex);

/** @internal Runs `work` with nothing reserved in the kernel's memory. */
export function withStripKernel<Result>(work: (exports: StripKernel) => Result): Result {
  return kernel.run((exports) => {
    exports.resetArena();
    return work(exports);
  });
}

/** @internal */
export function copyIn(exports: StripKernel, bytes: Uint8Array): number {
  const pointer = exports.reserve(bytes.length);
  memoryView(exports, pointer, bytes.length).set(bytes);
  return pointer;
}

const changesRows = ({ predictor, swappedBytes }: RowCoding): boolean => Boolean(predictor) || swappedBytes > 1;

function undoAt(exports: StripKernel, rows: number, length: number, coding: RowCoding): void {
  const { rowBytes, itemSize, samples, swappedBytes, predictor } = coding;
  if (swappedBytes > 1) exports.swapWords(rows, length, swappedBytes);
  if (predictor) exports.addLeftNeighbours(rows, length, rowBytes, predictor === "horizontal" ? itemSize : 1, samples);
  if (predictor === "floating point")
    exports.joinBytePlanes(rows, length, rowBytes, itemSize, exports.reserve(rowBytes));
}

/** In place. Without a predictor, the rows need not be whole. */
export function undoRows(rows: Uint8Array, coding: RowCoding): void {
  if (!changesRows(coding)) return;
  const step = coding.predictor ? Math.ceil(CACHED_BYTES / coding.rowBytes) * coding.rowBytes : CACHED_BYTES;
  for (let at = 0; at < rows.length; at += step) {
    const piece = rows.subarray(at, at + step);
    withStripKernel((exports) => {
      const pointer = copyIn(exports, piece);
      undoAt(exports, pointer, piece.length, coding);
      piece.set(memoryView(exports, pointer, piece.length));
    });
  }
}

export interface Expansion {
  /** It may be a little longer than the room given. */
  output: Uint8Array;
  hasEnded: boolean;
  /** The last bit of the input at which decoding can start afresh, and the output that came before it. */
  restartBit: number;
  restartLength: number;
}

/** Decodes until `room` is filled or the input runs out. The output is valid until the kernel is next used. */
export function expand(scheme: ByteScheme, input: Uint8Array, firstBit: number, room: number): Expansion {
  return withStripKernel((exports) => {
    const from = copyIn(exports, input);
    const to = exports.reserve(room + OVERRUN_BYTES);
    const length = (scheme === "lzw" ? exports.expandLzw : exports.expandPackBits)(
      from,
      input.length,
      firstBit,
      to,
      room,
    );
    return {
      output: memoryView(exports, to, length),
      hasEnded: exports.hasEnded() !== 0,
      restartBit: exports.restartBit(),
      restartLength: exports.restartLength(),
    };
  });
}

/** Before TIFF 6, the codes went lowest bit first. */
export const isOldLzw = (start: Uint8Array): boolean => start[0] === 0 && (start[1] & 1) === 1;

/** Fails at any flaw, and without saying which: decoding that strip as a stream does. */
export function runStripJob({ scheme, coding, strips, bytes }: StripJob, inflate: Inflate): Uint8Array {
  const output = new Uint8Array(bytes.buffer, 0, bytes.byteOffset);
  let from = 0;
  let to = 0;
  for (const { length, size } of strips) {
    const stored = bytes.subarray(from, (from += length));
    const rows = scheme === "zlib" ? inflate(stored, size) : expand(scheme, stored, 0, size).output;
    if (!rows || rows.length < size || (scheme === "lzw" && isOldLzw(stored)))
      throw new RawArrayError("CORRUPT", "a strip does not decode");
    output.set(rows.subarray(0, size), to);
    to += size;
  }
  undoRows(output, coding);
  return output;
}
