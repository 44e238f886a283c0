// gzip, bzip2 and xz, which can lie around a file of any format. Their code is loaded when it is needed.
import { hasSignature } from "../array/bytes.js";
import { asRawArrayError, throwIfAborted } from "../array/errors.js";
import { checkLimit } from "../array/limits.js";
import { pauseIfBusy } from "../array/pause.js";
import { type ByteSource, readBytes } from "../io/source.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import type { ReaderOptions, Wrapper } from "../stream/reader.js";

interface Coders {
  ending: string;
  signatures: string[];
  wrap(pieces: Pieces): Promise<Pieces>;
  unwrap(pieces: Pieces, options: ReaderOptions): Promise<Pieces>;
}

const WRAPPERS: Record<Wrapper, Coders> = {
  gzip: {
    ending: ".gz",
    signatures: ["\x1f\x8b\x08"],
    wrap: async (pieces) => (await import("./deflate/gzip.js")).gzip(pieces),
    unwrap: async (pieces) => (await import("#zlib")).inflate(pieces, "gzip"),
  },
  bzip2: {
    ending: ".bz2",
    signatures: [..."123456789"].map((level) => `BZh${level}`),
    wrap: async (pieces) => (await import("#node/compression/bzip2/bzip2.js")).bzip2(pieces),
    unwrap: async (pieces) => (await import("./bzip2/bunzip2.js")).bunzip2(pieces),
  },
  xz: {
    ending: ".xz",
    signatures: ["\xfd7zXZ\0"],
    wrap: async (pieces) => (await import("./xz/xz.js")).xz(pieces),
    unwrap: async (pieces, options) => (await import("./xz/xz.js")).unxz(pieces, options),
  },
};
const NAMES = Object.keys(WRAPPERS) as Wrapper[];

export function wrapperOf(head: Uint8Array): Wrapper | undefined {
  return NAMES.find((name) => WRAPPERS[name].signatures.some((signature) => hasSignature(head, signature)));
}

export async function wrapperAround(source: ByteSource): Promise<Wrapper | undefined> {
  return wrapperOf(await readBytes(source, 0, Math.min(source.size, 6)));
}

/** "x.nii.gz" gives the stem "x.nii". */
export function splitWrapperEnding(name: string): { stem: string; wrapper?: Wrapper } {
  const wrapper = NAMES.find((each) => name.slice(1).toLowerCase().endsWith(WRAPPERS[each].ending));
  return wrapper ? { stem: name.slice(0, -WRAPPERS[wrapper].ending.length), wrapper } : { stem: name };
}

/** The same content always gives the same bytes. Each piece stays valid. */
export async function* wrap(wrapper: Wrapper, pieces: Pieces): AsyncGenerator<Uint8Array> {
  yield* await WRAPPERS[wrapper].wrap(pieces);
}

/** The checksum is checked after the last piece. Each piece stays valid. */
export async function* unwrap(
  wrapper: Wrapper,
  pieces: Pieces,
  options: ReaderOptions & { file?: string } = {},
): AsyncGenerator<Uint8Array> {
  let length = 0;
  try {
    for await (const piece of await WRAPPERS[wrapper].unwrap(pieces, options)) {
      checkLimit("maxDecompressedBytes", (length += piece.length), "the decompressed size so far", options);
      await pauseIfBusy();
      throwIfAborted(options.signal);
      yield piece;
    }
  } catch (error) {
    throw asRawArrayError(error, options.file);
  }
}
