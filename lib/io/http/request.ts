import { type ErrorCode, RawArrayError, systemCode, throwIfAborted } from "../../array/errors.js";

export interface HttpOptions {
  /** Sent with each request for a URL, but never to another origin that it redirects to. */
  headers?: Record<string, string>;
  /** Further tries after a request fails in a way that may pass. The default is 3. */
  retries?: number;
  /** Milliseconds of silence from the server after which a request has failed. The default is 30,000. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface Reply {
  status: number;
  headers: Headers;
  body(): AsyncGenerator<Uint8Array>;
}

interface Ask {
  method?: "HEAD";
  /** The first byte and the one after the last. */
  range?: [number, number];
}

const MAX_REDIRECTS = 10;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 10_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The cause of an error that the server's status gave. */
export class HttpStatus {
  constructor(
    readonly status: number,
    readonly retryAfterMs: number,
  ) {}
}

/** The URL without its password and query, which often hold a secret that must stay out of messages and logs. */
export function displayName(url: URL): string {
  return url.origin + url.pathname;
}

function statusError({ status, headers }: Response, file: string): RawArrayError {
  const isMissing = status === 404 || status === 410;
  const isRefused = status === 401 || status === 403;
  const code: ErrorCode = isMissing ? "NOT_FOUND" : "NETWORK";
  const what = isMissing ? "has no such file" : isRefused ? "refuses access" : "failed";
  const wayOut = isRefused ? "; check the address, the headers, and that a signed URL has not expired" : "";
  const cause = new HttpStatus(status, 1000 * (Number(headers.get("retry-after")) || 0));
  return new RawArrayError(code, `the server ${what} (HTTP ${status})${wayOut}`, { file, cause });
}

function describeFailure(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const reason = (cause instanceof Error && cause.message) || systemCode(cause) || String(cause);
  // A browser reports a refusal under CORS exactly as it reports a dead network.
  return "location" in globalThis ? `${reason}; a server on another origin must allow this page by CORS` : reason;
}

function checkedHeaders(url: URL, given: HttpOptions["headers"]): Headers {
  try {
    const headers = new Headers(given);
    if ((url.username || url.password) && !headers.has("authorization")) {
      const toByte = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
      const login = `${url.username}:${url.password}`.replace(/%([0-9a-f]{2})/gi, toByte);
      headers.set("authorization", `Basic ${btoa(login)}`);
    }
    return headers;
  } catch {
    // The runtime's own message would repeat the value, which may be a secret.
    const message = "a header has a name or value that HTTP does not allow";
    throw new RawArrayError("INVALID_ARGUMENT", message, { file: displayName(url) });
  }
}

/** Requests for one URL, with bounded retries and waits. */
export class HttpResource {
  readonly name: string;
  readonly #url: URL;
  readonly #headers: Headers;
  readonly #retries: number;
  readonly #timeout: number;
  readonly #signal?: AbortSignal;
  readonly #closing = new AbortController();

  constructor(url: URL, { headers, retries = 3, timeout = 30_000, signal }: HttpOptions) {
    if (!Number.isInteger(retries) || retries < 0 || !(timeout > 0)) {
      throw new RawArrayError("INVALID_ARGUMENT", "retries must be a whole number from 0 up, and timeout above 0");
    }
    this.name = displayName(url);
    this.#url = new URL(this.name + url.search);
    this.#headers = checkedHeaders(url, headers);
    this.#retries = retries;
    this.#timeout = Math.min(timeout, LONGEST_TIMER_MS);
    this.#signal = signal;
  }

  /** Hands a successful reply to `use`. If either fails in a way that may pass, both are done again. */
  async request<Result>(ask: Ask, use: (reply: Reply) => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      this.#throwIfStopped();
      try {
        return await this.#stoppable((controller) => this.#attempt(ask, use, controller));
      } catch (error) {
        this.#throwIfStopped();
        const isOurs = error instanceof RawArrayError;
        const answer = isOurs && error.cause instanceof HttpStatus ? error.cause : undefined;
        if (isOurs && !PASSING_STATUSES.includes(answer?.status ?? 0)) throw error;
        if (tries > this.#retries) {
          const reason = answer ? `the server answered HTTP ${answer.status}` : describeFailure(error);
          const message = `could not be fetched in ${tries} ${tries === 1 ? "try" : "tries"}: ${reason}`;
          throw new RawArrayError("NETWORK", message, { file: this.name, cause: error });
        }
        await this.#pause(Math.max(answer?.retryAfterMs ?? 0, FIRST_PAUSE_MS * 2 ** (tries - 1)));
      }
    }
  }

  close(): void {
    this.#closing.abort();
  }

  #throwIfStopped(): void {
    throwIfAborted(this.#signal, this.name);
    if (this.#closing.signal.aborted) throw new RawArrayError("CLOSED", "is closed", { file: this.name });
  }

  /** Runs `work` with a controller that aborts on closing, on the caller's signal, and once the work is over. */
  async #stoppable<Result>(work: (controller: AbortController) => Promise<Result>): Promise<Result> {
    const controller = new AbortController();
    const stop = (): void => controller.abort();
    const signals = [this.#signal, this.#closing.signal];
    for (const signal of signals) signal?.addEventListener("abort", stop);
    try {
      return await work(controller);
    } finally {
      for (const signal of signals) signal?.removeEventListener("abort", stop);
      stop();
    }
  }

  #pause(milliseconds: number): Promise<void> {
    return this.#stoppable(
      ({ signal }) =>
        new Promise((resolve) => {
          const timer = setTimeout(resolve, Math.min(milliseconds, LONGEST_PAUSE_MS));
          signal.addEventListener("abort", () => resolve(clearTimeout(timer)));
        }),
    );
  }

  async #attempt<Result>(ask: Ask, use: (reply: Reply) => Promise<Result>, stopper: AbortController): Promise<Result> {
    const inTime = async <Value>(waiting: Promise<Value>): Promise<Value> => {
      const giveUp = (): void => stopper.abort(new Error(`the server was silent for ${this.#timeout} ms`));
      const timer = setTimeout(giveUp, this.#timeout);
      return waiting.finally(() => clearTimeout(timer));
    };
    const response = await inTime(this.#fetch(ask, stopper.signal));
    if (!response.ok) throw statusError(response, this.name);
    async function* body(): AsyncGenerator<Uint8Array> {
      const reader = response.body?.getReader();
      while (reader) {
        const { done, value } = await inTime(reader.read());
        if (done) return;
        yield value;
      }
    }
    return use({ status: response.status, headers: response.headers, body });
  }

  /** Left to itself, fetch would carry a header such as X-Api-Key to wherever a redirect points. */
  async #fetch({ method, range }: Ask, signal: AbortSignal): Promise<Response> {
    const send = (url: URL, withHeaders: boolean): Promise<Response> => {
      const headers = new Headers(withHeaders ? this.#headers : undefined);
      if (range) headers.set("range", `bytes=${range[0]}-${range[1] - 1}`);
      return fetch(url, { method, headers, signal, cache: "no-store", redirect: withHeaders ? "manual" : "follow" });
    };
    if (this.#headers.keys().next().done) return send(this.#url, false);
    for (let url = this.#url, hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const response = await send(url, url.origin === this.#url.origin);
      // A browser hides where a redirect leads, so there it is followed without the headers.
      if (response.type === "opaqueredirect") return send(url, false);
      const next = REDIRECT_STATUSES.includes(response.status) && response.headers.get("location");
      if (!next) return response;
      await response.body?.cancel();
      url = new URL(next, url);
      if (!/^https?:$/.test(url.protocol)) break;
    }
    throw new RawArrayError("NETWORK", "the server's redirects never lead to a file", { file: this.name });
  }
}
