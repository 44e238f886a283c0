import type { TarHeader } from "modern-tar";
import type { Pieces } from "../../stream/bytes/pieces.js";

export interface TarMember {
  header: TarHeader;
  pieces(): Pieces | Iterable<Uint8Array>;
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
