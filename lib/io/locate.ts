import { bytesOf } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { blobSource } from "./blob.js";
import { type Location, memorySource } from "./source.js";

/** What can be read in any runtime. A string is a URL. */
export type RemoteInput = string | URL | Blob | ArrayBuffer | ArrayBufferView;

export interface RemoteOptions {
  /** Sent with each request for a URL, but never to another origin that it redirects to. */
  headers?: Record<string, string>;
  /** Further tries after a request fails in a way that may pass. The default is 3. */
  retries?: number;
  /** Milliseconds of silence from the server after which a request has failed. The default is 30,000. */
  timeout?: number;
  signal?: AbortSignal;
  onWarning?: (message: string) => void;
}

export function isHttpUrl(input: unknown): boolean {
  return (typeof input === "string" || input instanceof URL) && /^https?:\/\//i.test(String(input));
}

export async function locateRemote(input: RemoteInput, options: RemoteOptions = {}): Promise<Location> {
  void options;
  if (ArrayBuffer.isView(input)) return { kind: "file", source: memorySource(bytesOf(input)) };
  if (input instanceof ArrayBuffer) return { kind: "file", source: memorySource(new Uint8Array(input)) };
  if (input instanceof Blob) return { kind: "file", source: blobSource(input) };
  throw new RawArrayError("INVALID_ARGUMENT", "expected a Blob or bytes");
}
