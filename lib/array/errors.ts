/** Why a call failed. Codes are stable; messages are not. */
export type ErrorCode =
  | "NOT_FOUND"
  | "EXISTS"
  | "UNKNOWN_FORMAT"
  | "UNSUPPORTED"
  | "TRUNCATED"
  | "CORRUPT"
  | "LIMIT_EXCEEDED"
  | "INVALID_ARGUMENT"
  | "OUT_OF_RANGE"
  | "LOSSY"
  | "MISMATCH"
  | "READ_ONLY"
  | "IN_USE"
  | "FOREIGN_FILES"
  | "CLOSED"
  | "CHANGED"
  | "ABORTED"
  | "WRONG_PAKO"
  | "NETWORK"
  | "IO";

/** @internal A URL without its login and query, which often hold a secret. Any other name is left as it is. */
export function withoutSecrets(name: string): string {
  if (!/^(?!file:)[a-z][a-z\d+]+:\/\//i.test(name)) return name;
  // A password with a slash or a question mark in it makes the URL invalid, and is a secret all the same.
  return name.replace(URL.canParse(name) ? /\/\/[^/?#]*@/ : /\/\/.*@/s, "//").replace(/[?#].*/s, "");
}

/** Every failure of this library. The message names the file, the cause and the way out. */
export class RawArrayError extends Error {
  override readonly name = "RawArrayError";
  readonly code: ErrorCode;
  /** The path or URL concerned, where there is one. */
  readonly file?: string;

  constructor(code: ErrorCode, message: string, { file, cause }: { file?: string; cause?: unknown } = {}) {
    file &&= withoutSecrets(file);
    super(file === undefined ? message : `${file}: ${message}`, cause === undefined ? undefined : { cause });
    this.code = code;
    this.file = file;
  }
}

/** The error for a wrong call. */
export function invalid(message: string, file?: string): RawArrayError {
  return new RawArrayError("INVALID_ARGUMENT", message, { file });
}

/** @internal The error for bytes that are wrong. */
export function corrupt(message: string): RawArrayError {
  return new RawArrayError("CORRUPT", message);
}

/** @internal The message without the name of the file that it starts with. */
export function bareMessageOf({ message, file }: RawArrayError): string {
  return file === undefined ? message : message.slice(`${file}: `.length);
}

/** The `code` of one of Node's system errors, such as "ENOENT". */
export function systemCode(error: unknown): string | undefined {
  const isSystemError = error instanceof Error && "code" in error && !(error instanceof RawArrayError);
  return isSystemError ? String(error.code) : undefined;
}

const SYSTEM_ERRORS: Record<string, [ErrorCode, string] | undefined> = {
  ENOENT: ["NOT_FOUND", "no such file or folder"],
  ENOTDIR: ["NOT_FOUND", "part of the path is not a folder"],
  EEXIST: ["EXISTS", "already exists"],
  EISDIR: ["IO", "is a folder, where a file is needed"],
  EACCES: ["IO", "permission denied"],
  EPERM: ["IO", "the system does not permit this"],
  EROFS: ["IO", "the file system is read-only"],
  ENOSPC: ["IO", "the disk is full (ENOSPC); free some space and try again"],
  EDQUOT: ["IO", "the disk quota is used up (EDQUOT); free some space and try again"],
  EIO: ["IO", "the disk reported an input/output error (EIO)"],
};

/** Turns whatever was thrown into our error, naming `file` unless it already names one. */
export function asRawArrayError(error: unknown, file?: string, fallback: ErrorCode = "IO"): RawArrayError {
  if (error instanceof RawArrayError) {
    if (error.file !== undefined || file === undefined) return error;
    return new RawArrayError(error.code, error.message, { file, cause: error.cause });
  }
  const known = SYSTEM_ERRORS[systemCode(error) ?? ""];
  const [code, message] = known ?? [fallback, error instanceof Error ? error.message : String(error)];
  return new RawArrayError(code, message, { file, cause: error });
}

export function throwIfAborted(signal: AbortSignal | undefined, file?: string): void {
  if (signal?.aborted) throw new RawArrayError("ABORTED", "stopped on request", { file, cause: signal.reason });
}
