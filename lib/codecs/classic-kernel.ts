import { wasmHex } from "./classic.generated.js";
import { Kernel, type KernelExports } from "./kernel.js";

/** See kernels/classic. */
export interface ClassicKernel extends KernelExports {
  varintInput(): number;
  varintOutput(): number;
  varintBytesRead(): number;
  countVarints(length: number): number;
  encodeVarints(length: number, width: number, signed: boolean): number;
  decodeVarints(length: number, room: number, width: number, signed: boolean): number;

  lz4Window(): number;
  lz4Sequences(): number;
  compressLz4(length: number, thorough: boolean): number;
  lz4FirstLiterals(): number;
  lz4FirstMatch(): number;
  lz4LastLiterals(): number;

  lz4State(): number;
  lz4Input(): number;
  lz4Output(): number;
  expandLz4(length: number, room: number): number;
  lz4BytesRead(): number;
  lz4IsComplete(): number;
}

export const classicKernel = /* @__PURE__ */ new Kernel<ClassicKernel>(wasmHex);

/** How far a decoder got. It stops when its input runs out or its output is full. */
export interface Progress {
  read: number;
  written: number;
}

/** Takes a piece of output, which is valid only during the call. */
export type Emit = (piece: Uint8Array) => void;
