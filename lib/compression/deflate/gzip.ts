import { pauseIfBusy } from "../../array/pause.js";
import { type AnyPieces, Reblocker } from "../../stream/bytes/pieces.js";

const DEFLATE_STEP_BYTES = 2 ** 18;

/** Compresses what is written to it and hands the result to `emit`. The output has no time stamp. */
export async function gzipWriter(
  emit: (piece: Uint8Array) => Promise<void> | void,
): Promise<{ write(bytes: Uint8Array): Promise<void>; end(): Promise<void> }> {
  const ready: Uint8Array[] = [];
  const deflate = new (await import("fflate")).Gzip({ mtime: 0 }, (piece) => ready.push(piece));
  // Deflate's output depends on how its input is cut, so it is always cut at the same places.
  const steps = new Reblocker(DEFLATE_STEP_BYTES);
  async function flush(step: Uint8Array, isLast: boolean): Promise<void> {
    deflate.push(step, isLast);
    for (const piece of ready.splice(0)) await emit(piece);
    await pauseIfBusy();
  }
  return {
    async write(bytes) {
      for (const step of steps.push(bytes)) await flush(step, false);
    },
    end: () => flush(steps.rest, true),
  };
}

/** Compresses a stream. Each piece is a new buffer. */
export async function* gzip(pieces: AnyPieces): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const writer = await gzipWriter((piece) => void ready.push(piece));
  for await (const piece of pieces) {
    await writer.write(piece);
    yield* ready.splice(0);
  }
  await writer.end();
  yield* ready;
}
