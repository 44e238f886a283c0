import { asRawArrayError, type ErrorCode, type RawArrayError } from "../array/errors.js";
import type { ExitCode, Terminal } from "./terminal.js";

interface FileWork<Report> {
  /** Prints one JSON list at the end, instead of calling `show`. */
  json?: boolean;
  allowNan?: boolean;
  examine(file: string): Promise<Report>;
  show(report: Report): void;
}

/** An error as it appears in a JSON report. */
export function failureOf({ code, message }: RawArrayError): { code: ErrorCode; message: string } {
  return { code, message };
}

/** Reports on each file, going on past a bad one. */
export async function reportOnEach<Report extends object>(
  files: string[],
  terminal: Terminal,
  { json, allowNan, examine, show }: FileWork<Report>,
): Promise<{ exitCode: ExitCode }> {
  const reports: object[] = [];
  let exitCode: ExitCode = 0;
  for (const name of files) {
    try {
      const report = await examine(name);
      if (json) reports.push(report);
      else show(report);
    } catch (error) {
      if (terminal.hooks.signal.aborted) throw error;
      const ownCode = terminal.fail(error);
      exitCode = files.length === 1 ? ownCode : 1;
      reports.push({ name, error: failureOf(asRawArrayError(error, name)) });
    }
  }
  if (json) terminal.printJson(reports, allowNan);
  return { exitCode };
}
