// A read-only server on this machine, through which other programs open an archive. See docs/serve.md.
import { once, setMaxListeners } from "node:events";
import type { AddressInfo } from "node:net";
import { openCatalogue } from "../archive/catalogue/catalogue.js";
import { invalid, RawArrayError, systemCode, throwIfAborted } from "../array/errors.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import { JobBuffers } from "../codecs/threads/pool.js";
import { TILE_BYTES } from "../codecs/tiling.js";
import { TileCache } from "../formats/ra/tiles/cache.js";
import type { Input, InputOptions } from "../ops/input/open-input.js";
import { withWarnings } from "../stream/warnings.js";

const TILE_CACHE_BYTES = 48 * 2 ** 20;
const REQUEST_MILLISECONDS = 20_000;
const MAX_CONNECTIONS = 2048;

export interface ServeOptions extends Pick<
  InputOptions,
  "limits" | "onWarning" | "threads" | "headers" | "retries" | "timeout"
> {
  /** By default, or with 0, any that is free. */
  port?: number;
  /** The origins of web pages that may read the archive, such as "https://example.org". */
  allowOrigin?: string | readonly string[];
  /** Closes the server. */
  signal?: AbortSignal;
}

export interface ArchiveServer {
  /** Such as "http://127.0.0.1:8000/TOKEN/". Whoever knows it, on this machine, can read the archive. */
  readonly url: string;
  /** Ends all connections, and lets go of the archive. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

function listeningError(cause: unknown, port: number): RawArrayError {
  const isTaken = systemCode(cause) === "EADDRINUSE";
  const why = isTaken ? "is in use" : `cannot be used (${systemCode(cause)})`;
  return new RawArrayError(isTaken ? "IN_USE" : "IO", `port ${port} ${why}; choose another with --port (port)`, {
    cause,
  });
}

/**
 * Serves an RA file or a tree's archive to programs on this machine, until it is closed: the originals by HTTP and
 * WebDAV, the arrays as Zarr, and a page to browse them.
 * @example const server = await serve("archive"); await fetch(`${server.url}files/jan/a.tif`); await server.close();
 */
export async function serve(archive: Input, given: ServeOptions = {}): Promise<ArchiveServer> {
  warnOfSlips("serve", given);
  checkOptions(given, "serve(archive, { port: 8000 })");
  const options = withWarnings(given);
  const { port = 0, signal } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65535)
    throw invalid(`a port is a whole number from 0 to 65535, not ${port}`);
  // A program that never serves should not pay for loading these.
  const { createServer } = await import("node:http");
  const { Site } = await import("./site.js");
  const guard = new (await import("./guards.js")).Guard(options.allowOrigin);
  const stop = new AbortController();
  // Every request for an archive at a URL listens to it.
  setMaxListeners(0, stop.signal);
  throwIfAborted(signal);
  signal?.addEventListener("abort", () => stop.abort(), { signal: stop.signal });
  const reading = {
    ...options,
    signal: stop.signal,
    tiles: new TileCache(TILE_CACHE_BYTES, new JobBuffers(TILE_BYTES)),
  };
  const site = new Site(await openCatalogue(archive, reading), guard, reading);
  const server = createServer({ requestTimeout: REQUEST_MILLISECONDS, headersTimeout: REQUEST_MILLISECONDS });
  server.maxConnections = MAX_CONNECTIONS;
  server.on("request", (request, response) => site.take(request, response));
  server.on("connection", (socket) => socket.once("close", () => site.hangUp(socket)));

  try {
    await once(server.listen(port, "127.0.0.1"), "listening").catch((cause: unknown) => {
      throw listeningError(cause, port);
    });
    throwIfAborted(signal);
  } catch (error) {
    server.close();
    await site.close();
    throw error;
  }
  server.on("error", (error) => options.onWarning?.(error.message));
  stop.signal.addEventListener("abort", () => server.close().closeAllConnections());
  const closed = once(stop.signal, "abort").then(() => site.close());
  closed.catch(() => {});
  const close = (): Promise<void> => {
    stop.abort();
    return closed;
  };
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/${guard.token}/`;
  return { url, close, [Symbol.asyncDispose]: close };
}
