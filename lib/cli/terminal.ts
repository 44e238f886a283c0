import { writeSync } from "node:fs";
import { asRawArrayError, RawArrayError, systemCode, withoutSecrets } from "../array/errors.js";
import { pipes } from "../io/fs/pipes.js";
import type { Progress } from "../stream/progress.js";
import { ProgressBar } from "./progress-bar.js";
import { toJson, toYaml } from "./serialize.js";
import { inTermsOfFlags, printable } from "./text.js";

const STDOUT = 1;
const STDERR = 2;

/** 0 for success, 1 for bad or differing data, 2 for a wrong call. */
export type ExitCode = 0 | 1 | 2;

/** What a command passes on to every library call. */
export interface Hooks {
  signal: AbortSignal;
  onWarning: (message: string) => void;
  onProgress: (progress: Progress) => void;
}

/**
 * Writes at once, without the streams that are slow to load. When nobody reads any more, as after `| head`,
 * the text is dropped and the work goes on.
 */
function write(descriptor: number, text: string): void {
  // A Windows console takes UTF-8 only through the streams.
  if (process.platform === "win32") return void (descriptor === STDOUT ? console.log : console.error)("%s", text);
  const bytes = Buffer.from(`${text}\n`);
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      if (systemCode(error) === "EAGAIN") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      else if (systemCode(error) === "EPIPE" || descriptor === STDERR) return;
      else throw asRawArrayError(error, "standard output");
    }
  }
}

/** A URL as it is printed, also within JSON, and what stands for it. */
function secretsIn(word: string): [string, string][] {
  const url = word.replace(/^(--[a-z-]+=|-o)/, "");
  const spellings = [printable, (text: string) => printable(JSON.stringify(text).slice(1, -1))];
  return withoutSecrets(url) === url ? [] : spellings.map((spell) => [spell(url), spell(withoutSecrets(url))]);
}

export function exitCodeFor(error: unknown): ExitCode {
  return error instanceof RawArrayError && ["INVALID_ARGUMENT", "OUT_OF_RANGE"].includes(error.code) ? 2 : 1;
}

/** All that a command shows goes through here: results to stdout, and the rest to stderr. */
export class Terminal {
  readonly hooks: Hooks;
  readonly #bar = new ProgressBar();
  readonly #warned = new Set<string>();
  readonly #secrets: [string, string][];
  #results = STDOUT;

  /** No URL among `words` is shown with its login or query. */
  constructor(signal: AbortSignal, words: string[] = []) {
    this.#secrets = words.flatMap(secretsIn).sort(([a], [b]) => b.length - a.length);
    this.hooks = {
      signal,
      onWarning: (message) => this.warn(message),
      onProgress: (progress) => this.#bar.update(progress),
    };
  }

  #write(descriptor: number, text: string): void {
    if (!pipes.isClosed)
      write(
        descriptor,
        this.#secrets.reduce((shown, [url, safe]) => shown.replaceAll(url, () => safe), text),
      );
  }

  /** Results then go to stderr, where a JSON report is the last line. */
  leaveStdoutToData(): void {
    this.#results = STDERR;
  }

  /** Prints each argument as a line, with any control characters in it escaped. */
  print(...lines: string[]): void {
    this.clearProgress();
    this.#write(this.#results, lines.map(printable).join("\n"));
  }

  /** Prints lines of our own making, which may hold tabs. */
  printText(text: string): void {
    this.clearProgress();
    this.#write(this.#results, text.replace(/\n$/, "").replace(/[^\n\t]+/g, printable));
  }

  printYaml(report: object): void {
    this.printText(toYaml(report));
  }

  printJson(report: object, allowNan = false): void {
    this.print(toJson(report, allowNan));
  }

  /** Lines for stderr. */
  note(...lines: string[]): void {
    this.clearProgress();
    this.#write(STDERR, lines.map(printable).join("\n"));
  }

  /** The same warning is given once. */
  warn(message: string): void {
    if (!this.#warned.has(message)) this.note(`rawarray: warning: ${inTermsOfFlags(message)}`);
    this.#warned.add(message);
  }

  /** Shows an error and gives the exit code that it calls for. */
  fail(error: unknown): ExitCode {
    const message = error instanceof RawArrayError ? inTermsOfFlags(error.message) : `unexpected ${String(error)}`;
    this.note(`rawarray: ${message}`);
    return exitCodeFor(error);
  }

  clearProgress(): void {
    this.#bar.clear();
  }
}
