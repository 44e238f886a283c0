import { RawArrayError } from "./errors.js";

/** Ceilings on what a file may make us allocate or do. Pass `limits` to any call to change them. */
export interface Limits {
  /** Axes of one array. */
  maxDimensions: number;
  /** Stored bytes of metadata, or of a header. */
  maxMetadataBytes: number;
  /** Nesting of lists and maps in metadata. */
  maxMetadataDepth: number;
  /** Bytes held in one in-memory array. Streaming is not bound by it. */
  maxArrayBytes: number;
  /** Bytes that one compressed file may expand to. */
  maxDecompressedBytes: number;
  /** Bytes of the manifest of a tree's archive, at about 170 for each file. */
  maxManifestBytes: number;
}

export interface LimitOptions {
  limits?: Partial<Limits>;
}

export const DEFAULT_LIMITS: Readonly<Limits> = Object.freeze({
  maxDimensions: 64,
  maxMetadataBytes: 2 ** 26,
  maxMetadataDepth: 100,
  maxArrayBytes: 2 ** 32,
  maxDecompressedBytes: 2 ** 40,
  maxManifestBytes: 2 ** 29,
});

export function limitOf(name: keyof Limits, { limits }: LimitOptions = {}): number {
  return limits?.[name] ?? DEFAULT_LIMITS[name];
}

/** Call before allocating. `what` names the amount, as in "the array's size in bytes". */
export function checkLimit(
  name: keyof Limits,
  amount: number | bigint,
  what: string,
  options?: LimitOptions,
  file?: string,
): void {
  const limit = limitOf(name, options);
  if (amount <= limit) return;
  const wayOut = name === "maxArrayBytes" ? "open it and read it in parts, or raise" : "if the file is trusted, raise";
  const message = `${what} is ${amount}, over the limit of ${limit}; ${wayOut} ${name}`;
  throw new RawArrayError("LIMIT_EXCEEDED", message, { file });
}
