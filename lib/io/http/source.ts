import { concatBytes } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import { HttpStatus } from "./failures.js";
import { mergeReads, SMALLEST_REQUEST } from "./merge.js";
import { type Ask, type HttpOptions, HttpResource, type Reply } from "./request.js";
import { type ByteSource, memorySource } from "../source.js";

export interface HttpSourceOptions extends HttpOptions, LimitOptions {}

/** What tells one version of a file from another. CORS may hide any of them. */
interface Version {
  size?: number;
  tag?: string;
  modified?: string;
}

/** What the first request finds: the file's first bytes, or all of them where ranges cannot be had. */
interface Opening {
  bytes: Uint8Array;
  isWhole: boolean;
  version: Version;
}

const PARTIAL_CONTENT = 206;
const RANGE_NOT_SATISFIABLE = 416;

function contentRange({ headers }: Reply): { start?: number; size?: number } {
  const [, start, size] = /^bytes (\d+)-\d+\/(\d+)?/i.exec(headers.get("content-range") ?? "") ?? [];
  return { start: start ? Number(start) : undefined, size: size ? Number(size) : undefined };
}

/** A range of an encoded reply counts encoded bytes, which are of no use alone. */
function isEncoded({ headers }: Reply): boolean {
  return !/^(identity)?$/i.test(headers.get("content-encoding") ?? "");
}

function versionOf(reply: Reply): Version {
  const length = reply.headers.get("content-length");
  const wholeLength = length === null || isEncoded(reply) ? undefined : Number(length);
  return {
    size: reply.status === PARTIAL_CONTENT ? contentRange(reply).size : wholeLength,
    tag: reply.headers.get("etag")?.replace(/^W\//, ""),
    modified: reply.headers.get("last-modified") ?? undefined,
  };
}

function changed(file: string): RawArrayError {
  return new RawArrayError("CHANGED", "changed on the server while it was read; open it again", { file });
}

// Comparing replies does the work of If-Match, which would cost a CORS preflight and which some servers ignore.
function checkSameVersion(first: Version, later: Version, file: string): void {
  const differs = (key: keyof Version): boolean =>
    first[key] !== undefined && later[key] !== undefined && first[key] !== later[key];
  if (differs("size") || differs(first.tag && later.tag ? "tag" : "modified")) throw changed(file);
}

function checkRangeStart(reply: Reply, asked: number, file: string): void {
  const { start = asked } = contentRange(reply);
  if (start === asked && !isEncoded(reply)) return;
  const message = "the server sent other bytes than were asked for; download the file and open the copy";
  throw new RawArrayError("NETWORK", message, { file });
}

async function readOpening(reply: Reply, file: string, options: HttpSourceOptions): Promise<Opening> {
  const isWhole = reply.status !== PARTIAL_CONTENT;
  const version = versionOf(reply);
  const checkSize = (size: number): void =>
    checkLimit("maxArrayBytes", size, "the server sends no ranges, and the file's size in bytes", options, file);
  if (isWhole) checkSize(version.size ?? 0);
  else checkRangeStart(reply, 0, file);
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const part of reply.body()) {
    parts.push(part);
    length += part.length;
    if (isWhole) checkSize(length);
    else if (length > SMALLEST_REQUEST) break;
  }
  const bytes = concatBytes(parts);
  // Servers label files carelessly, so the label alone does not make it a page.
  const isLabelledPage = /^text\/html/i.test(reply.headers.get("content-type") ?? "");
  if (isLabelledPage && /^\s*</.test(new TextDecoder().decode(bytes.subarray(0, 256)))) {
    throw new RawArrayError("UNKNOWN_FORMAT", "is a web page; use the address of the file itself", { file });
  }
  return { bytes, isWhole, version };
}

function isPastTheEnd(error: unknown): boolean {
  const cause = error instanceof RawArrayError && error.cause;
  return cause instanceof HttpStatus && cause.status === RANGE_NOT_SATISFIABLE;
}

/** Whether the last byte, and no more, comes of asking for two from there. */
function endsAt(resource: HttpResource, size: number, known: Version): Promise<boolean> {
  async function isOneByte(reply: Reply): Promise<boolean> {
    checkSameVersion(known, versionOf(reply), resource.name);
    return reply.status === PARTIAL_CONTENT && reply.headers.get("content-length") === "1";
  }
  return resource.request({ range: [size - 1, size + 1] }, isOneByte).catch(() => false);
}

/**
 * CORS hides Content-Range unless the server exposes it, but never Content-Length. It hides Content-Encoding too, so
 * the length may be that of a compressed form, and is believed only once the file is seen to end there.
 */
async function hiddenSize(resource: HttpResource, known: Version): Promise<number | undefined> {
  for (const ask of [{ method: "HEAD" }, { range: [0] }] satisfies Ask[]) {
    const lengthOf = async ({ headers }: Reply): Promise<number> => Number(headers.get("content-length"));
    const size = await resource.request(ask, lengthOf).catch(() => 0);
    if (size > 0 && (await endsAt(resource, size, known))) return size;
  }
}

async function fetchOpening(resource: HttpResource, options: HttpSourceOptions): Promise<Opening> {
  const read = (reply: Reply): Promise<Opening> => readOpening(reply, resource.name, options);
  const opening = await resource
    .request({ range: [0, SMALLEST_REQUEST] }, async (reply) =>
      reply.status === PARTIAL_CONTENT && isEncoded(reply) ? undefined : read(reply),
    )
    .catch((error: unknown) => {
      // An empty file has no first byte, and some servers refuse a range that ends past the file.
      if (!isPastTheEnd(error)) throw error;
    });
  if (opening && (opening.isWhole || opening.version.size !== undefined)) return opening;
  const size = opening && (await hiddenSize(resource, opening.version));
  if (opening && size) return { ...opening, version: { ...opening.version, size } };
  return resource.request({}, read);
}

/** Fills the start of `target` and says how far it got: a server may send less than was asked for. */
async function readRange(reply: Reply, target: Uint8Array, position: number, file: string): Promise<number> {
  const isPartial = reply.status === PARTIAL_CONTENT;
  if (isPartial) checkRangeStart(reply, position, file);
  let offset = isPartial ? 0 : -position;
  for await (const part of reply.body()) {
    if (offset + part.length > 0 && offset < target.length) {
      target.set(part.subarray(Math.max(0, -offset), target.length - offset), Math.max(0, offset));
    }
    offset += part.length;
    // Reading a range to its end keeps the connection for the next one.
    if (offset > target.length) break;
  }
  if (offset <= 0) throw new Error("the reply ended early");
  return offset;
}

/** A file on a web server, read by Range requests. */
export async function openHttpSource(url: URL, options: HttpSourceOptions = {}): Promise<ByteSource> {
  const resource = new HttpResource(url, options);
  const { name } = resource;
  const { bytes, isWhole, version } = await fetchOpening(resource, options);
  if (isWhole && bytes.length > SMALLEST_REQUEST) {
    options.onWarning?.(`${name}: the server does not send ranges of it, so all ${bytes.length} bytes were fetched`);
  }
  const label = version.tag ?? version.modified;
  if (isWhole || version.size === undefined) return { ...memorySource(bytes, name), version: label };

  async function readInto(target: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < target.length;) {
      const start = position + done;
      const rest = target.subarray(done);
      done += await resource
        .request({ range: [start, start + rest.length] }, (reply) => {
          checkSameVersion(version, versionOf(reply), name);
          return readRange(reply, rest, start, name);
        })
        .catch((error: unknown) => {
          throw isPastTheEnd(error) ? changed(name) : error;
        });
    }
  }

  return mergeReads(
    { name, size: version.size, version: label, mergeGap: 2 ** 17, readInto, close: async () => resource.close() },
    bytes,
  );
}
