import { RawArrayError } from "../array/errors.js";

export interface KernelExports {
  memory: WebAssembly.Memory;
}

/** Hexadecimal is longer than base64, but a quarter shorter once a server compresses it. */
function fromHex(hex: string): Uint8Array<ArrayBuffer> {
  if (globalThis.Buffer) return Buffer.from(hex, "hex");
  const binary = new Uint8Array(hex.length / 2);
  for (let index = 0; index < binary.length; index++) {
    const high = hex.charCodeAt(2 * index);
    const low = hex.charCodeAt(2 * index + 1);
    // Only letters have bit 6, and their low bits count from 1.
    binary[index] = 16 * ((high & 15) + 9 * (high >> 6)) + (low & 15) + 9 * (low >> 6);
  }
  return binary;
}

function compile(hex: string): WebAssembly.Module {
  try {
    return new WebAssembly.Module(fromHex(hex));
  } catch (cause) {
    throw new RawArrayError("UNSUPPORTED", "this runtime cannot run WebAssembly with SIMD; use a newer one", { cause });
  }
}

/**
 * Node 20's optimizer inlines calls into WebAssembly and can then lose their result: after some hundred files, a
 * checksum came out as 0. It cannot see through a proxy.
 */
function instantiate(module: WebAssembly.Module): WebAssembly.Exports {
  const entries = Object.entries(new WebAssembly.Instance(module).exports);
  return Object.fromEntries(
    entries.map(([name, each]) => [name, typeof each === "function" ? new Proxy(each, {}) : each]),
  );
}

/** An embedded WebAssembly module, started on first use. */
export class Kernel<Exports extends KernelExports> {
  readonly #hex: () => string;
  #module?: WebAssembly.Module;
  #exports?: Exports;

  constructor(hex: () => string) {
    this.#hex = hex;
  }

  /** A trap becomes our error, and the instance is dropped so that its state cannot reach a later call. */
  run<Result>(work: (exports: Exports) => Result): Result {
    this.#module ??= compile(this.#hex());
    this.#exports ??= instantiate(this.#module) as unknown as Exports;
    try {
      return work(this.#exports);
    } catch (cause) {
      if (!(cause instanceof WebAssembly.RuntimeError)) throw cause;
      this.#exports = undefined;
      throw new RawArrayError("CORRUPT", "the compressed data is damaged: it does not decode", { cause });
    }
  }
}

/** A view of a kernel's memory. It is valid until the memory next grows. */
export function memoryView({ memory }: KernelExports, pointer: number, length: number): Uint8Array {
  return new Uint8Array(memory.buffer, pointer >>> 0, length);
}
