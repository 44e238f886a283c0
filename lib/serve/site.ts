// The way of a request: past the guard, through the queue, to the part that answers it.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Catalogue } from "../archive/catalogue/catalogue.js";
import { asRawArrayError } from "../array/errors.js";
import { sharedPool, type WorkerPool } from "../codecs/threads/worker-pool.js";
import type { InputOptions } from "../ops/input/open-input.js";
import { Arrays } from "./arrays.js";
import { decodeName, Exchange, notFound, Refusal } from "./exchange.js";
import { Files } from "./files.js";
import { Gate } from "./gate.js";
import { type Guard, METHODS, passBody } from "./guards.js";
import { Pages } from "./page.js";
import { flawsOf, Shelf } from "./shelf.js";
import { Tree } from "./tree.js";

/** Each holds a piece or a chunk. */
const MAX_ANSWERS = 48;
/** Waiting costs next to nothing, and Zarr's clients ask for hundreds of chunks at once. */
const MAX_WAITING = 1024;
const MAX_DECODING = 4;
/** While others wait, a client that takes nothing for so long loses its place. */
const STALLED_MILLISECONDS = 2000;
/** An answer that takes this long repays the start of worker threads. */
const LONG_MILLISECONDS = 100;
const TEXT = "text/plain; charset=utf-8";

/**
 * zarr-python 2, which asks through aiohttp, takes any failed request for a chunk that was never written, and silently
 * gives zeros. An empty chunk is the one answer that makes it raise an error.
 */
function takesErrorsForZeros({ url = "", headers }: IncomingMessage): boolean {
  return /^\/\w+\/zarr\/.*\/[\d.]+$/.test(url) && /\baiohttp\//.test(headers["user-agent"] ?? "");
}

export class Site {
  readonly #shelf: Shelf;
  readonly #files: Files;
  readonly #arrays: Arrays;
  readonly #pages: Pages;
  readonly #pool: WorkerPool;
  readonly #underWay = new Map<Exchange, Promise<void>>();
  readonly #answering = new Gate(MAX_ANSWERS);

  constructor(
    catalogue: Catalogue,
    private readonly guard: Guard,
    private readonly options: InputOptions,
  ) {
    for (const flaw of flawsOf(catalogue)) options.onWarning?.(flaw);
    this.#pool = sharedPool(options.threads);
    this.#shelf = new Shelf(catalogue, options);
    const tree = new Tree(catalogue.entries);
    const decoding = new Gate(MAX_DECODING);
    this.#files = new Files(tree, this.#shelf, decoding);
    this.#arrays = new Arrays(this.#shelf, decoding);
    this.#pages = new Pages(tree, this.#shelf);
  }

  take(request: IncomingMessage, response: ServerResponse): void {
    const exchange = new Exchange(request, response);
    // A lone chunk is decoded sooner on this thread. Workers are for long answers, and for several at once.
    let batches = 0;
    const useWorkers = (): undefined => void (this.#pool.batches += ++batches);
    const timer = this.#underWay.size > 0 ? useWorkers() : setTimeout(useWorkers, LONG_MILLISECONDS);
    const answer = this.#answer(exchange).finally(() => {
      clearTimeout(timer);
      this.#pool.batches -= batches;
      this.#underWay.delete(exchange);
    });
    this.#underWay.set(exchange, answer);
  }

  /** It goes by the socket, since a request that waits behind another on it hears nothing itself. */
  hangUp(socket: Socket): void {
    for (const exchange of this.#underWay.keys()) if (exchange.request.socket === socket) exchange.hangUp();
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#underWay.values());
    await this.#shelf.close();
  }

  async #answer(exchange: Exchange): Promise<void> {
    const { response, signal } = exchange;
    try {
      const address = this.guard.admit(exchange);
      if (this.#answering.waiting >= MAX_WAITING)
        throw new Refusal(503, "Too many requests are waiting.", { "Retry-After": 1 });
      await passBody(exchange);
      response.setTimeout(STALLED_MILLISECONDS, () => {
        if (response.writableLength > 0 && this.#answering.waiting > 0) response.destroy();
        else response.setTimeout(STALLED_MILLISECONDS);
      });
      await this.#answering.run(signal, () => this.#route(exchange, address));
    } catch (thrown) {
      if (exchange.request.socket.destroyed) return;
      const error = thrown instanceof Refusal ? thrown : asRawArrayError(thrown);
      const { status = 500, headers = {} } = error instanceof Refusal ? error : {};
      if (response.headersSent) response.destroy();
      else if (status >= 500 && takesErrorsForZeros(exchange.request)) response.writeHead(204).end();
      else
        exchange.reply(status, TEXT, `${error.message}\n`, {
          ...headers,
          ...(status === 413 && { Connection: "close" }),
        });
      if (status === 500) this.options.onWarning?.(error.message);
    }
  }

  async #route(exchange: Exchange, address: string): Promise<void> {
    const { method, headers } = exchange.request;
    const [, path = "", search] = /^([^?]*)(.*)$/s.exec(address) ?? [];
    const [room, ...names] = path.split("/").filter(Boolean).map(decodeName);
    const query = new URLSearchParams(search);
    const base = `/${this.guard.token}/`;
    if (method === "OPTIONS")
      return exchange.reply(200, TEXT, "", { Allow: METHODS, DAV: "1", "MS-Author-Via": "DAV" });
    if (room === "files") return this.#files.answer(exchange, `${base}files/`, names);
    if (method === "PROPFIND") throw new Refusal(405, "WebDAV is under files/.", { Allow: "GET, HEAD, OPTIONS" });
    if (room === "zarr") return this.#arrays.zarr(exchange, `${base}zarr/`, names);
    if (room === "preview") return this.#arrays.preview(exchange, names.join("/"), query);
    if (room !== undefined && room !== "browse") throw notFound();
    return this.#pages.answer(exchange, `http://${headers.host}${base}`, names, query);
  }
}
