import {
  Z_BUF_ERROR,
  Z_NO_FLUSH,
  Z_OK,
  Z_STREAM_END,
  zlibInflate,
  zlibInflateInit2,
  zlibInflateReset,
  ZStream,
} from "pako";
import { pauseIfBusy } from "../../array/pause.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import type { AnyPieces } from "../../stream/bytes/pieces.js";
import { checkPadding, type Framing, inflateFailure } from "./deflated.js";

const WINDOW_BITS = { raw: -15, zlib: 15, gzip: 31 };

class Inflater {
  readonly #stream = new ZStream();
  #state: "within" | "ended" | "padding" = "within";

  constructor(private readonly framing: Framing) {
    zlibInflateInit2(this.#stream, WINDOW_BITS[framing]);
  }

  *push(input: Uint8Array): Generator<Uint8Array> {
    const stream = Object.assign(this.#stream, { input, next_in: 0, avail_in: input.length });
    for (
      let isFull = false;
      stream.avail_in > 0 || (isFull && this.#state === "within");
      isFull = stream.avail_out === 0
    ) {
      if (this.#state === "ended" && this.framing === "gzip" && input[stream.next_in] !== 0) zlibInflateReset(stream);
      else if (this.#state !== "within") {
        this.#state = "padding";
        return checkPadding(this.framing, input.subarray(stream.next_in));
      }
      if (stream.avail_out === 0)
        Object.assign(stream, { output: new Uint8Array(2 ** 16), next_out: 0, avail_out: 2 ** 16 });
      const start = stream.next_out;
      const status = zlibInflate(stream, Z_NO_FLUSH);
      if (status !== Z_OK && status !== Z_STREAM_END && status !== Z_BUF_ERROR)
        throw inflateFailure(this.framing, stream.msg || "it needs a dictionary");
      this.#state = status === Z_STREAM_END ? "ended" : "within";
      if (stream.next_out > start) yield stream.output.subarray(start, stream.next_out);
    }
  }

  finish(): void {
    if (this.#state === "within") throw inflateFailure(this.framing);
  }
}

export function inflateAll(bytes: Uint8Array, framing: Framing, maxLength: number): Uint8Array | undefined {
  const inflater = new Inflater(framing);
  const output = new ByteBuilder();
  for (const piece of inflater.push(bytes)) {
    if (output.length + piece.length > maxLength) return undefined;
    output.append(piece);
  }
  inflater.finish();
  return output.view();
}

export async function* inflate(input: AnyPieces, framing: Framing): AsyncGenerator<Uint8Array> {
  const inflater = new Inflater(framing);
  for await (const piece of input) {
    yield* inflater.push(piece);
    await pauseIfBusy();
  }
  inflater.finish();
}
