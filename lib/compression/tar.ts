import type { TarHeader } from "modern-tar";
import { hasSignature } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { Cursor } from "../stream/cursor.js";
import { damaged, type Pieces } from "../stream/pieces.js";

export interface TarMember {
  header: TarHeader;
  pieces(): Pieces | Iterable<Uint8Array>;
}

const SIGNATURE_OFFSET = 257;

export async function isTar(pieces: Pieces): Promise<boolean> {
  return hasSignature(await new Cursor(pieces).peek(512), "ustar", SIGNATURE_OFFSET);
}

function toReadable(pieces: Pieces): ReadableStream<Uint8Array> {
  const iterator = pieces[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const next = await iterator.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel: async () => void (await iterator.return?.()),
  });
}

/** What the tar library throws is about the archive. Ours pass through it from the decompressor. */
function asDamage(error: unknown): RawArrayError {
  return error instanceof RawArrayError ? error : damaged(`its tar is not valid (${(error as Error).message})`);
}

/** The members in order. A member's pieces can be had until the next is asked for. */
export async function* untar(pieces: Pieces): AsyncGenerator<TarMember> {
  const { createTarDecoder } = await import("modern-tar");
  async function* piecesOf(body: ReadableStream<Uint8Array>): Pieces {
    try {
      yield* body;
    } catch (error) {
      throw asDamage(error);
    }
  }
  try {
    for await (const { header, body } of toReadable(pieces).pipeThrough(createTarDecoder({ strict: true }))) {
      yield { header, pieces: () => piecesOf(body) };
      // Cancelling the rest of a member instead can stall the library on the member after it.
      await body.pipeTo(new WritableStream());
    }
  } catch (error) {
    throw asDamage(error);
  }
}

/** A tar of the members, each read only when its turn comes. */
export async function* tar(members: AsyncIterable<TarMember> | Iterable<TarMember>): AsyncGenerator<Uint8Array> {
  const { readable, controller } = (await import("modern-tar")).createTarPacker();
  async function addAll(): Promise<void> {
    for await (const { header, pieces } of members) {
      const writer = controller.add(header).getWriter();
      // The packer queues what it is given, and a piece may be reused.
      for await (const piece of pieces()) await writer.write(new Uint8Array(piece));
      await writer.close();
    }
    controller.finalize();
  }
  const adding = addAll().catch((error: unknown) => controller.error(error));
  try {
    yield* readable;
  } finally {
    await adding;
  }
}
