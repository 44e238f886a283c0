// Who may ask. Archives hold patients' details, and any web page that is open can send requests to this machine.
import { randomBytes, timingSafeEqual } from "node:crypto";
import { invalid } from "../array/errors.js";
import { type Exchange, Refusal } from "./exchange.js";

/** Any port will do, as a tunnel may have another. A page that has pointed its own name at this machine has neither name. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost)(:\d{1,5})?$/i;
/** Only PROPFIND has a body, a short list of properties. */
const MAX_BODY_BYTES = 2 ** 16;
export const METHODS = "GET, HEAD, OPTIONS, PROPFIND";

const ALWAYS = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "default-src 'none'; sandbox",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "no-referrer",
  "X-Content-Type-Options": "nosniff",
  Vary: "Origin",
};

function checkedOrigin(text: unknown): string {
  const url = typeof text === "string" && URL.canParse(text) ? new URL(text) : undefined;
  if (text === "*") return text;
  if (url && url.href === `${url.origin}/`) return url.origin;
  throw invalid(
    `--allow-origin (allowOrigin) needs a scheme and a host with no path, as in https://example.org, not "${String(text)}"`,
  );
}

export class Guard {
  readonly token = randomBytes(16).toString("hex");
  readonly #origins: string[];

  constructor(origins: string | readonly string[] = []) {
    this.#origins = [origins].flat().map(checkedOrigin);
  }

  /** Gives what follows the token in the request's address. */
  admit({ request, response }: Exchange): string {
    const { host = "", origin, "access-control-request-headers": wanted } = request.headers;
    for (const [name, value] of Object.entries(ALWAYS)) response.setHeader(name, value);
    if (!LOOPBACK_HOST.test(host)) throw new Refusal(403, "The address must name 127.0.0.1 or localhost.");
    const [, token = "", rest = ""] = /^\/([^/?]*)(.*)$/s.exec(request.url ?? "") ?? [];
    const given = Buffer.from(token);
    if (given.length !== this.token.length || !timingSafeEqual(given, Buffer.from(this.token)))
      throw new Refusal(403, "Use the whole address that rawarray serve printed.");
    if (origin !== undefined && origin !== `http://${host}`) {
      if (!this.#origins.includes(origin) && !this.#origins.includes("*"))
        throw new Refusal(403, "Pages of this origin may not read the archive; see --allow-origin.");
      response.setHeader("Access-Control-Allow-Origin", origin);
      response.setHeader("Access-Control-Allow-Methods", METHODS);
      response.setHeader("Access-Control-Allow-Private-Network", "true");
      response.setHeader("Access-Control-Expose-Headers", "Accept-Ranges, Content-Length, Content-Range, ETag");
      if (wanted) response.setHeader("Access-Control-Allow-Headers", wanted);
    }
    if (!METHODS.split(", ").includes(request.method ?? ""))
      throw new Refusal(405, "The archive is read-only.", { Allow: METHODS });
    return rest;
  }
}

/** Reads and drops the body. */
export async function passBody({ request }: Exchange): Promise<void> {
  const tooLarge = (): Refusal => new Refusal(413, `A request's body may have at most ${MAX_BODY_BYTES} bytes.`);
  if (Number(request.headers["content-length"]) > MAX_BODY_BYTES) throw tooLarge();
  let length = 0;
  for await (const piece of request.iterator({ destroyOnReturn: false }))
    if ((length += (piece as Buffer).length) > MAX_BODY_BYTES) throw tooLarge();
}
