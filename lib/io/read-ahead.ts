import { type ByteSource, checkWithin } from "./source.js";

/** Serves small neighbouring reads, such as those of chunk headers or one-row strips, from one larger read. */
export function withReadAhead(source: ByteSource, windowBytes: number): ByteSource {
  let last: { start: number; bytes: Uint8Array } = { start: 0, bytes: new Uint8Array(0) };
  return {
    name: source.name,
    size: source.size,
    mergeGap: source.mergeGap,
    async readInto(target, position) {
      if (2 * target.length > windowBytes) return source.readInto(target, position);
      checkWithin(source, position, target.length);
      let held = last;
      if (position < held.start || position + target.length > held.start + held.bytes.length) {
        const bytes = new Uint8Array(Math.min(windowBytes, source.size - position));
        await source.readInto(bytes, position, true);
        last = held = { start: position, bytes };
      }
      target.set(held.bytes.subarray(position - held.start, position - held.start + target.length));
    },
    close: () => source.close(),
  };
}
