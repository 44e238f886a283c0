import { invalid, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { describeFailure, HttpStatus, statusError } from "./failures.js";

export interface HttpOptions {
  /** Sent with each request for a URL, but never to another origin that it redirects to. */
  headers?: Record<string, string>;
  /** Further tries after a request fails in a way that may pass. The default is 3. */
  retries?: number;
  /** Milliseconds of silence from the server after which a request has failed. The default is 30,000. */
  timeout?: number;
  signal?: AbortSignal;
  onWarning?: (message: string) => void;
}

export interface Reply {
  status: number;
  headers: Headers;
  body(): AsyncGenerator<Uint8Array>;
}

export interface Ask {
  method?: "HEAD";
  /** The first byte and the one after the last, or all the rest. */
  range?: [number, number?];
}

const MAX_REDIRECTS = 10;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const EXPIRED_STATUSES = [400, 401, 403, 404, 410];
const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 10_000;
/** The longest that a server may ask us to wait. */
const LONGEST_WAIT_MS = 600_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The URL without its password and query, which often hold a secret that must stay out of messages and logs. */
export function displayName(url: URL): string {
  return url.origin + url.pathname;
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
    throw invalid(message, displayName(url));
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
  readonly #onWarning?: (message: string) => void;
  /** Where a redirect has led. */
  #moved?: URL;
  readonly #closing = new AbortController();

  constructor(url: URL, { headers, retries = 3, timeout = 30_000, signal, onWarning }: HttpOptions) {
    if (!Number.isInteger(retries) || retries < 0 || !(timeout > 0)) {
      throw invalid("retries must be a whole number from 0 up, and timeout above 0");
    }
    this.name = displayName(url);
    this.#url = new URL(this.name + url.search);
    this.#headers = checkedHeaders(url, headers);
    this.#retries = retries;
    this.#timeout = Math.min(timeout, LONGEST_TIMER_MS);
    this.#signal = signal;
    this.#onWarning = onWarning;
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
        const asked = answer?.retryAfterMs ?? 0;
        const wish = `asks to wait ${Math.ceil(asked / 1000)} s`;
        if (tries > this.#retries || asked > LONGEST_WAIT_MS) {
          const reason = answer
            ? `the server answered HTTP ${answer.status}${asked > 0 ? `, and ${wish}` : ""}`
            : describeFailure(error);
          const message = `could not be fetched in ${tries} ${tries === 1 ? "try" : "tries"}: ${reason}`;
          throw new RawArrayError("NETWORK", message, { file: this.name, cause: error });
        }
        if (asked > LONGEST_PAUSE_MS) this.#onWarning?.(`${this.name}: the server ${wish}, so the next try waits`);
        await this.#pause(Math.max(asked, Math.min(FIRST_PAUSE_MS * 2 ** (tries - 1), LONGEST_PAUSE_MS)));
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
          const timer = setTimeout(resolve, milliseconds);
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

  /** Goes straight to where a redirect has led. Such an address may be signed for a while, so a refusal starts afresh. */
  async #fetch(ask: Ask, signal: AbortSignal): Promise<Response> {
    const moved = this.#moved;
    let response = await this.#follow(moved ?? this.#url, ask, signal).catch((error: unknown) => {
      this.#moved = undefined;
      throw error;
    });
    if (moved && EXPIRED_STATUSES.includes(response.status)) {
      this.#moved = undefined;
      await response.body?.cancel();
      response = await this.#follow(this.#url, ask, signal);
    }
    if (response.ok && !ask.method && response.url && response.url !== this.#url.href)
      this.#moved = new URL(response.url);
    return response;
  }

  /** Left to itself, fetch would carry a header such as X-Api-Key to wherever a redirect points. */
  async #follow(first: URL, { method, range }: Ask, signal: AbortSignal): Promise<Response> {
    const send = (url: URL, withHeaders: boolean): Promise<Response> => {
      const headers = new Headers(withHeaders ? this.#headers : undefined);
      if (range) headers.set("range", `bytes=${range[0]}-${range[1] === undefined ? "" : range[1] - 1}`);
      return fetch(url, { method, headers, signal, cache: "no-store", redirect: withHeaders ? "manual" : "follow" });
    };
    if (this.#headers.keys().next().done) return send(first, false);
    for (let url = first, hops = 0; hops <= MAX_REDIRECTS; hops++) {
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
