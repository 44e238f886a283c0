import { bytesOf } from "../array/bytes.js";
import { invalid, RawArrayError, withoutSecrets } from "../array/errors.js";
import type { HttpSourceOptions } from "./http/source.js";
import { type ByteSource, checkWithin, type Location, memorySource } from "./source.js";

/** What can be read in any runtime. A string is a URL, which in a browser may be relative to the page. */
export type RemoteInput = string | URL | Blob | ArrayBuffer | ArrayBufferView;
export type RemoteOptions = HttpSourceOptions;

/** Reads parts of a Blob, or of a File that was picked or dropped, without loading the rest. */
function blobSource(blob: Blob): ByteSource {
  const name = "name" in blob && typeof blob.name === "string" ? blob.name : "(blob)";
  const source: ByteSource = {
    name,
    size: blob.size,
    mergeGap: 2 ** 16,
    async readInto(target, position) {
      checkWithin(source, position, target.length);
      const part = blob.slice(position, position + target.length);
      const bytes = await part.arrayBuffer().catch((cause: unknown) => {
        const message = "was changed, moved or locked after it was chosen; choose it again";
        throw new RawArrayError("CHANGED", message, { file: name, cause });
      });
      target.set(new Uint8Array(bytes));
    },
    async close() {},
  };
  return source;
}

function isHttpUrl(input: unknown): boolean {
  return (typeof input === "string" || input instanceof URL) && /^https?:\/\//i.test(String(input));
}

function parseUrl(input: string | URL): URL {
  let url: URL;
  try {
    url = new URL(input, globalThis.document?.baseURI ?? globalThis.location?.href);
  } catch {
    throw invalid(`"${withoutSecrets(String(input)).split("?")[0]}" is not a valid URL`);
  }
  if (isHttpUrl(url)) return url;
  throw new RawArrayError("UNSUPPORTED", `${url.protocol} URLs are not read; use http: or https:, or pass a Blob`);
}

export async function locateRemote(input: RemoteInput, options: RemoteOptions = {}): Promise<Location> {
  if (ArrayBuffer.isView(input)) return { kind: "file", source: memorySource(bytesOf(input)) };
  if (input instanceof ArrayBuffer) return { kind: "file", source: memorySource(new Uint8Array(input)) };
  if (input instanceof Blob) return { kind: "file", source: blobSource(input) };
  if (typeof input !== "string" && !(input instanceof URL)) {
    throw invalid("expected a path, a URL, a Blob or bytes to read from");
  }
  const { locateUrl } = await import("./http/folder.js");
  return locateUrl(parseUrl(input), options);
}
