// One request and its answer: paths, conditions, ranges, and a body that is never complete unless it is right.
import { randomUUID } from "node:crypto";
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { sumOf } from "../array/lists.js";
import { throwIfAborted } from "../array/errors.js";
import { bytesOfName, nameFromBytes } from "../io/fs/names.js";
import type { AnyPieces } from "../stream/bytes/pieces.js";

const MAX_RANGES = 32;
/** No browser runs or shows this, whatever the file holds. */
export const BYTES = "application/octet-stream";
export const HTML = "text/html; charset=utf-8";

/** An answer that says no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(message);
  }
}

export const notFound = (what = "The archive holds nothing at this address."): Refusal => new Refusal(404, what);

/** A path as part of a URL. Names are bytes, and need not be UTF-8. */
export function encodePath(path: string): string {
  const escaped = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return bytesOfName(path)
    .toString("latin1")
    .replace(/[^\w.~/-]/g, escaped);
}

export function decodeName(text: string): string {
  const bytes = text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return nameFromBytes(Buffer.from(bytes, "latin1"));
}

/** What can be fetched, whole or in ranges. */
export interface Resource {
  type: string;
  size: number;
  /** With its quotes. */
  etag?: string;
  modified?: string;
  /** Each piece need be valid only until the next is asked for. */
  read(start: number, end: number): AnyPieces;
}

type Range = [start: number, end: number];

/** Undefined where the whole is to be sent, as it is for a header that makes no sense. */
function rangesIn(header: string, size: number): Range[] | undefined {
  const specs = /^bytes=(.+)$/i.exec(header)?.[1].split(",") ?? [""];
  const refuse = (why: string): Refusal => new Refusal(416, why, { "Content-Range": `bytes */${size}` });
  if (specs.length > MAX_RANGES) throw refuse(`Ask for at most ${MAX_RANGES} ranges at a time.`);
  const ranges: Range[] = [];
  for (const spec of specs) {
    const [, first, last] = /^(\d*)-(\d*)$/.exec(spec.trim()) ?? [];
    if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
    const start = first ? Number(first) : Math.max(0, size - Number(last));
    if (start < size) ranges.push([start, first && last ? Math.min(size, Number(last) + 1) : size]);
  }
  if (ranges.length === 0) throw refuse(`The range lies outside the file's ${size} bytes.`);
  if (sumOf(ranges, ([start, end]) => end - start) > size) throw refuse("The ranges overlap.");
  return ranges;
}

const isNamedIn = (header: string, etag?: string): boolean =>
  header.split(",").some((tag) => ["*", etag].includes(tag.trim().replace(/^W\//, "")));

export class Exchange {
  readonly #controller = new AbortController();
  /** Aborted once the client has hung up. */
  readonly signal = this.#controller.signal;

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
  ) {}

  hangUp(): void {
    this.#controller.abort();
  }

  /** A small answer that is ready. */
  reply(status: number, type: string, body: string | Uint8Array, headers: OutgoingHttpHeaders = {}): void {
    this.response.writeHead(status, { "Content-Type": type, "Content-Length": Buffer.byteLength(body), ...headers });
    this.response.end(body);
  }

  async send({ type, size, etag, modified, read }: Resource): Promise<void> {
    const { range = "", "if-range": ifRange, "if-match": ifMatch, "if-none-match": ifNoneMatch } = this.request.headers;
    const facts = {
      "Accept-Ranges": "bytes",
      ...(etag && { ETag: etag }),
      ...(modified && { "Last-Modified": modified }),
    };
    if (ifMatch && !isNamedIn(ifMatch, etag)) throw new Refusal(412, "The file is not the one that If-Match names.");
    if (ifNoneMatch && isNamedIn(ifNoneMatch, etag)) return void this.response.writeHead(304, facts).end();
    const ranges = !ifRange || ifRange === etag || ifRange === modified ? rangesIn(range, size) : undefined;
    const place = ([start, end]: Range): string => `bytes ${start}-${end - 1}/${size}`;
    if (!ranges || ranges.length === 1) {
      const [start, end] = ranges?.[0] ?? [0, size];
      const headers = { ...facts, "Content-Type": type, "Content-Length": end - start };
      if (!ranges) return this.stream(200, headers, () => read(start, end));
      return this.stream(206, { ...headers, "Content-Range": place(ranges[0]) }, () => read(start, end));
    }
    const boundary = randomUUID();
    return this.stream(
      206,
      { ...facts, "Content-Type": `multipart/byteranges; boundary=${boundary}` },
      async function* () {
        for (const each of ranges) {
          let head = `\r\n--${boundary}\r\nContent-Type: ${type}\r\nContent-Range: ${place(each)}\r\n\r\n`;
          for await (const piece of read(...each)) {
            yield Buffer.concat([Buffer.from(head), piece]);
            head = "";
          }
        }
        yield Buffer.from(`\r\n--${boundary}--\r\n`);
      },
    );
  }

  /**
   * The status waits for the first piece, so that an early failure gets its own. The last byte waits for the pieces
   * to end, which is when a checksum fails, so that the client then finds the body cut short.
   */
  async stream(status: number, headers: OutgoingHttpHeaders, pieces: () => AnyPieces): Promise<void> {
    const { response } = this;
    const length = Number(headers["Content-Length"] ?? Infinity);
    let last: Uint8Array = new Uint8Array(0);
    let sent = 0;
    for await (const piece of this.request.method === "HEAD" ? [] : pieces()) {
      if (!response.headersSent) response.writeHead(status, headers);
      const endsBody = piece.length > 0 && (sent += piece.length) === length;
      if (endsBody) last = Uint8Array.of(piece[piece.length - 1]);
      await this.#write(endsBody ? piece.subarray(0, -1) : piece);
    }
    if (!response.headersSent) response.writeHead(status, headers);
    response.end(last);
  }

  /** Waits until the system has taken the bytes, since their memory is then used again. */
  async #write(piece: Uint8Array): Promise<void> {
    const { response, signal } = this;
    throwIfAborted(signal);
    await new Promise<void>((resolve) => {
      const done = (): void => {
        signal.removeEventListener("abort", done);
        resolve();
      };
      signal.addEventListener("abort", done);
      response.write(piece, done);
    });
    throwIfAborted(signal);
  }
}
