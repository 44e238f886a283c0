import { on } from "node:events";
import zlib from "node:zlib";
import { bytesOf } from "../../array/bytes.js";
import { systemCode } from "../../array/errors.js";
import type { AnyPieces } from "../../stream/bytes/pieces.js";
import { checkPadding, type Framing, inflateFailure } from "./deflated.js";

const STREAMS = { raw: zlib.createInflateRaw, zlib: zlib.createInflate, gzip: zlib.createGunzip };
const WHOLE = { raw: zlib.inflateRawSync, zlib: zlib.inflateSync, gzip: zlib.gunzipSync };

/** Each piece of output costs a turn of the event loop, and a small input should not pay for a large buffer. */
const outputBytesFor = (input: Uint8Array): number => Math.min(2 ** 21, 2 ** 14 + 4 * input.length);

function asFailure(framing: Framing, error: unknown): unknown {
  const code = systemCode(error);
  if (!code?.startsWith("Z_")) return error;
  return inflateFailure(framing, code === "Z_BUF_ERROR" ? undefined : (error as Error).message);
}

/** Undefined where the data holds more than `maxLength` bytes. */
export function inflateAll(bytes: Uint8Array, framing: Framing, maxLength: number): Uint8Array | undefined {
  const options = { info: true, chunkSize: outputBytesFor(bytes), maxOutputLength: Math.min(maxLength + 1, 2 ** 32) };
  try {
    const { buffer, engine } = WHOLE[framing](bytes, options) as unknown as { buffer: Buffer; engine: zlib.Zlib };
    checkPadding(framing, bytes.subarray(engine.bytesWritten));
    return buffer.length > maxLength ? undefined : bytesOf(buffer);
  } catch (error) {
    if (systemCode(error) !== "ERR_BUFFER_TOO_LARGE") throw asFailure(framing, error);
  }
}

export const gunzipAll = (bytes: Uint8Array, maxLength: number): Uint8Array | undefined =>
  inflateAll(bytes, "gzip", maxLength);

/** Inflates on one of Node's threads, a few pieces ahead of the caller. Each piece stays valid. */
export async function* inflate(input: AnyPieces, framing: Framing): AsyncGenerator<Uint8Array> {
  const pieces = (async function* () {
    yield* input;
  })();
  let next = await pieces.next();
  const stream = STREAMS[framing]({ chunkSize: outputBytesFor(next.value ?? new Uint8Array(0)) });
  async function feed(): Promise<void> {
    for (let fed = 0; !next.done && !stream.destroyed; next = await pieces.next()) {
      const piece = next.value;
      // zlib leaves unused what follows the end of the data.
      if (stream.bytesWritten === fed)
        await new Promise((resolve) =>
          stream.once("close", resolve).write(piece, () => resolve(stream.off("close", resolve))),
        );
      if (stream.destroyed) return;
      checkPadding(framing, piece.subarray(Math.max(0, stream.bytesWritten - fed)));
      fed += piece.length;
    }
    stream.end();
  }
  const output = on(stream, "data", { close: ["close"], highWaterMark: 2 });
  const feeding = feed().catch((error: Error) => stream.destroy(error));
  try {
    for await (const [piece] of output) yield bytesOf(piece);
  } catch (error) {
    throw asFailure(framing, error);
  } finally {
    stream.on("error", () => {}).destroy();
    await feeding;
    await pieces.return();
  }
}
