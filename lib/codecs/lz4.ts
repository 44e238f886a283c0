import { RawArrayError } from "../array/errors.js";
import { classicKernel, type ClassicKernel, type Emit, type Progress } from "./classic-kernel.js";
import { memoryView } from "./kernel.js";

/** The most that the LZ4 library takes as one block. */
export const MAX_LZ4_BYTES = 0x7e000000;
/** A byte of a block stands for at most this many. */
export const MAX_LZ4_EXPANSION = 255;
/** The encoder takes its input in pieces of this length, but for the last. */
export const LZ4_WINDOW_BYTES = 2 ** 20;

const DECODE_WINDOW_BYTES = 2 ** 18;
const MAX_HELD_LITERALS = 2 ** 25;

const tokenLength = (literals: number): number => (literals < 15 ? 1 : 2 + Math.floor((literals - 15) / 255));

function tokenFor(literals: number, matchBits: number): Uint8Array {
  const token = new Uint8Array(tokenLength(literals)).fill(255);
  token[token.length - 1] = (literals - 15) % 255;
  token[0] = (Math.min(literals, 15) << 4) | matchBits;
  return token;
}

/**
 * Writes one LZ4 block, window by window. A run of literals has its length in front, so it is held until a match
 * ends it. If none comes for a long time, the run is declared to last to the end, which keeps memory bounded.
 */
export class Lz4Encoder {
  readonly #totalLength: number;
  readonly #emit: Emit;
  #remaining: number;
  #emitted = 0;
  #held: Uint8Array[] = [];
  #heldLength = 0;
  #isInLastRun = false;

  constructor(totalLength: number, emit: Emit) {
    this.#totalLength = this.#remaining = totalLength;
    this.#emit = (piece) => {
      this.#emitted += piece.length;
      emit(piece);
    };
    if (totalLength === 0) this.#startLastRun();
  }

  push(window: Uint8Array): void {
    this.#remaining -= window.length;
    if (this.#isInLastRun) return this.#emit(window);
    const literals = classicKernel.run((kernel) => this.#emitMatches(kernel, window));
    this.#held.push(new Uint8Array(literals));
    this.#heldLength += literals.length;
    if (this.#remaining === 0 || this.#heldLength > MAX_HELD_LITERALS) this.#startLastRun();
  }

  /** Returns the literals after the last match. */
  #emitMatches(kernel: ClassicKernel, window: Uint8Array): Uint8Array {
    memoryView(kernel, kernel.lz4Window(), window.length).set(window);
    const isThorough = this.#heldLength >= LZ4_WINDOW_BYTES;
    for (let searched = window.length; ;) {
      const length = kernel.compressLz4(searched, isThorough);
      if (length === 0) return window;
      const matchedEnd = searched - kernel.lz4LastLiterals();
      const first = this.#heldLength + kernel.lz4FirstLiterals();
      const last = window.length - matchedEnd;
      const blockLength = this.#emitted + tokenLength(first) + first + length + tokenLength(last) + last;
      // A block as long as the raw data looks like a varint file by its header, so a match is given up.
      if (this.#remaining === 0 && blockLength === this.#totalLength) {
        searched = matchedEnd;
        continue;
      }
      this.#emitHeld(tokenFor(first, kernel.lz4FirstMatch()));
      this.#emit(window.subarray(0, kernel.lz4FirstLiterals()));
      this.#emit(memoryView(kernel, kernel.lz4Sequences(), length));
      return window.subarray(matchedEnd);
    }
  }

  #startLastRun(): void {
    this.#emitHeld(tokenFor(this.#heldLength + this.#remaining, 0));
    this.#isInLastRun = true;
  }

  #emitHeld(token: Uint8Array): void {
    for (const piece of [token, ...this.#held.splice(0)]) this.#emit(piece);
    this.#heldLength = 0;
  }
}

/** Expands one LZ4 block that arrives in pieces. */
export class Lz4Decoder {
  /** Whether a block may end where the input so far has ended. */
  isComplete = false;
  /** The kernel's state between calls, since other blocks may be decoded meanwhile. */
  #state?: Uint8Array;

  decode(encoded: Uint8Array, values: Uint8Array): Progress {
    return classicKernel.run((kernel) => {
      const input = memoryView(kernel, kernel.lz4Input(), DECODE_WINDOW_BYTES);
      const output = memoryView(kernel, kernel.lz4Output(), DECODE_WINDOW_BYTES);
      const state = memoryView(kernel, kernel.lz4State(), kernel.lz4Output() - kernel.lz4State());
      state.set((this.#state ??= new Uint8Array(state.length)));
      let read = 0;
      let written = 0;
      let lastRead = 0;
      for (let isMoving = true; isMoving;) {
        // Little input can make much output, so no more is copied in than the last window could use twice over.
        const part = encoded.subarray(read, read + Math.min(input.length, 2 * lastRead + 2 ** 14));
        input.set(part);
        const made = kernel.expandLz4(part.length, Math.min(output.length, values.length - written));
        if (made < 0) throw new RawArrayError("CORRUPT", "its LZ4 data is damaged: a match points outside the data");
        values.set(output.subarray(0, made), written);
        lastRead = kernel.lz4BytesRead();
        read += lastRead;
        written += made;
        isMoving = made + lastRead > 0;
      }
      this.#state.set(state);
      this.isComplete = kernel.lz4IsComplete() !== 0;
      return { read, written };
    });
  }
}
