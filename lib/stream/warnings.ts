import { emitWarning } from "../array/options.js";
import type { ReaderOptions } from "./reader.js";

export function withWarnings<Options extends ReaderOptions>(options: Options): Options {
  return options.onWarning ? options : { ...options, onWarning: emitWarning };
}

/** A listener that passes each message on only the first time. */
export function warningOnce({ onWarning = emitWarning }: ReaderOptions): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (given.has(message)) return;
    given.add(message);
    onWarning(message);
  };
}

/** Tells of something in the input that the array and its metadata do not hold. */
export function warnOfLoss({ onLoss, onWarning }: ReaderOptions, message: string): void {
  (onLoss ?? onWarning)?.(message);
}
