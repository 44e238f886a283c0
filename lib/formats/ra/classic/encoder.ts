import { viewAs } from "../../../array/bytes.js";
import { RawArrayError } from "../../../array/errors.js";
import { byteLengthOf, formatShape, unravelIndex } from "../../../array/shape.js";
import type { Emit } from "../../../codecs/classic-kernel.js";
import { LZ4_WINDOW_BYTES, Lz4Encoder } from "../../../codecs/lz4.js";
import { emitVarints, hasVarintForm } from "../../../codecs/varint-stream.js";
import { Reblocker } from "../../../stream/bytes/pieces.js";
import { packBits } from "./bits.js";
import { BITS, type RaHeader } from "../header.js";
import type { Plan } from "../plan.js";

const BIT_WINDOW_BYTES = 2 ** 20;

/** Passes `total` bytes on in windows of one length, however they arrive, so that the output never depends on that. */
function inWindows(total: number, windowBytes: number, take: Emit): Emit {
  const windows = new Reblocker((number) => Math.min(windowBytes, total - number * windowBytes));
  return (block) => {
    for (const window of windows.push(block)) take(window);
  };
}

/** Other programs would take the codes that stand for NaN and the infinities for numbers. */
export function nonFiniteGuard({ header, isQuantized }: Plan): Emit {
  let seen = 0;
  return (block) => {
    if (!isQuantized || header.dtype !== "int64") return;
    const words = viewAs("uint32", block);
    for (let at = 0; at < words.length; at += 2, seen++) {
      if (words[at + 1] !== 2 ** 31 || words[at] > 2) continue;
      const place = `${[NaN, Infinity, -Infinity][words[at]]} at index ${formatShape(unravelIndex(seen, header.shape))}`;
      throw new RawArrayError("LOSSY", `${place} can be kept among quantized values only by fast, balanced or max`);
    }
  };
}

/** Whether the data is the values as they are. */
export function isPlain({ codec, header }: Plan): boolean {
  return !(header.flags & BITS) && (codec === "raw" || (codec === "varint" && !hasVarintForm(header.dtype)));
}

/** Takes blocks of values and emits the data. */
export function classicEncoder(plan: Plan, emit: Emit): Emit {
  const { codec, header } = plan;
  const total = byteLengthOf(header);
  if (isPlain(plan)) return emit;
  if (header.flags & BITS) return inWindows(total, BIT_WINDOW_BYTES, (window) => emit(packBits(window)));
  if (codec === "varint") return (block) => emitVarints(block, header.dtype, emit);
  const encoder = new Lz4Encoder(total, emit);
  return inWindows(total, LZ4_WINDOW_BYTES, (window) => encoder.push(window));
}

/** Of the classic dialects, only LZ4 has the stored length in its header. */
export function finishedHeader({ codec, header }: Plan, dataLength: number): RaHeader {
  return codec === "lz4" ? { ...header, size: dataLength } : header;
}
