// What a failed request says to the user.
import { type ErrorCode, RawArrayError, systemCode, withoutSecrets } from "../../array/errors.js";

/** The cause of an error that the server's status gave. */
export class HttpStatus {
  constructor(
    readonly status: number,
    readonly retryAfterMs: number,
  ) {}
}

/** Retry-After is a number of seconds or a date. The date is by the server's clock. */
function retryAfterMs(headers: Headers): number {
  const text = headers.get("retry-after") ?? "";
  const now = Date.parse(headers.get("date") ?? "") || Date.now();
  return (
    (/^[\d.]+$/.test(text) ? 1000 * Number(text) : Date.parse(text.replace(/(?<=:\d\d \d{4})$/, " GMT")) - now) || 0
  );
}

export function statusError({ status, headers }: Response, file: string): RawArrayError {
  const isMissing = status === 404 || status === 410;
  const isRefused = status === 401 || status === 403;
  const code: ErrorCode = isMissing ? "NOT_FOUND" : "NETWORK";
  const what = isMissing ? "has no such file" : isRefused ? "refuses access" : "failed";
  const wayOut = isRefused ? "; check the address, the headers, and that a signed URL has not expired" : "";
  const cause = new HttpStatus(status, retryAfterMs(headers));
  return new RawArrayError(code, `the server ${what} (HTTP ${status})${wayOut}`, { file, cause });
}

export function describeFailure(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const told = (cause instanceof Error && cause.message) || systemCode(cause) || String(cause);
  const reason = told.replace(/https?:\/\/\S+/g, withoutSecrets);
  // A browser reports a refusal under CORS exactly as it reports a dead network.
  return "location" in globalThis ? `${reason}; a server on another origin must allow this page by CORS` : reason;
}
