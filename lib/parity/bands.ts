// Runs the kernel over a band of columns at a time, so that memory does not follow the file's size.
import { throwIfAborted } from "../array/errors.js";
import { pauseIfBusy } from "../array/pause.js";
import { Kernel, type KernelExports, memoryView } from "../codecs/kernel.js";
import { wasmHex } from "../codecs/parity.generated.js";
import type { ByteSource } from "../io/source.js";
import type { ProgressOptions } from "../stream/progress.js";
import { divide, multiply } from "./field.js";
import { FIRST_DATA_ROW, type Layout, PARITY_ROWS } from "./layout.js";

interface ParityKernel extends KernelExports {
  start(width: number): number;
  factorsStart(): number;
  addGroup(): void;
  evaluate(): void;
}

export interface BandOptions extends ProgressOptions {
  /** @internal So that tests get many bands from few bytes. */
  bandBytes?: number;
}

/** A stretch of all 64 parity rows. */
export interface Band {
  /** Where it starts in each row. */
  offset: number;
  width: number;
  /** Row after row, valid until the next band is asked for. */
  rows: Uint8Array;
}

/** The length of each read from a large file. The kernel holds 128 times as much. */
const BAND_BYTES = 2 ** 18;
const LAYERS = Math.log2(PARITY_ROWS);

/** A kernel holds its sums between reads, so each job needs its own. One is kept for the next job. */
let idleKernel: Kernel<ParityKernel> | undefined;

/** The polynomial that is 0 at every number below 2^layer. */
function vanishing(layer: number, at: number): number {
  if (layer === 0) return at;
  const lower = vanishing(layer - 1, at);
  return multiply(lower, lower ^ AT_OWN_BIT[layer - 1]);
}

const AT_OWN_BIT: number[] = [];
for (let layer = 0; layer < LAYERS; layer++) AT_OWN_BIT.push(vanishing(layer, 2 ** layer));

function setFactors(exports: ParityKernel, firstRow: number): void {
  const factors = new Uint16Array(exports.memory.buffer, exports.factorsStart(), PARITY_ROWS);
  for (let layer = LAYERS - 1, blocks = 1; layer >= 0; layer--, blocks *= 2) {
    for (let block = 0; block < blocks; block++) {
      factors[blocks + block] = divide(vanishing(layer, firstRow + (block << (layer + 1))), AT_OWN_BIT[layer]);
    }
  }
}

async function readGroup(source: ByteSource, layout: Layout, firstRow: number, band: Band): Promise<void> {
  const { offset, width, rows } = band;
  const length = width === layout.rowBytes && firstRow >= FIRST_DATA_ROW ? rows.length : width;
  const reads: Promise<void>[] = [];
  for (let at = 0; at < rows.length; at += length) {
    const position = layout.startOf(firstRow + at / width) + offset;
    const held = Math.max(0, Math.min(length, layout.limitOf(firstRow) - position));
    rows.fill(0, at + held, at + length);
    if (held > 0) reads.push(source.readInto(rows.subarray(at, at + held), position));
  }
  // No read may still be filling the kernel's memory once a failure has handed it to the next job.
  await Promise.allSettled(reads);
  await Promise.all(reads);
}

/**
 * From FIRST_DATA_ROW on, it gives the parity. From PARITY_ROWS on, it gives the difference from the parity that is
 * stored, which is zero where nothing is damaged.
 */
export async function* bandsOf(
  source: ByteSource,
  layout: Layout,
  fromRow: number,
  { signal, onProgress, bandBytes = BAND_BYTES }: BandOptions,
): AsyncGenerator<Band> {
  const kernel = idleKernel ?? new Kernel<ParityKernel>(wasmHex);
  idleKernel = undefined;
  const { rowBytes, endRow } = layout;
  const widest = 2 * Math.ceil(rowBytes / 2 / Math.ceil(rowBytes / bandBytes));
  const stage = fromRow === FIRST_DATA_ROW ? "writing" : "reading";
  try {
    for (let offset = 0; offset < rowBytes; offset += widest) {
      const width = Math.min(widest, rowBytes - offset);
      const rows = kernel.run((exports) => memoryView(exports, exports.start(width), PARITY_ROWS * width));
      for (let row = fromRow; row < endRow; row += PARITY_ROWS) {
        const done = offset * (endRow - fromRow) + width * (row - fromRow);
        onProgress?.({ stage, file: source.name, done, total: rowBytes * (endRow - fromRow) });
        await pauseIfBusy();
        throwIfAborted(signal, source.name);
        await readGroup(source, layout, row, { offset, width, rows });
        kernel.run((exports) => {
          setFactors(exports, row);
          exports.addGroup();
        });
      }
      kernel.run((exports) => {
        setFactors(exports, PARITY_ROWS);
        exports.evaluate();
      });
      yield { offset, width, rows };
    }
  } finally {
    idleKernel = kernel;
  }
}
