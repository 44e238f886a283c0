import type { ReaderOptions } from "../formats/reader.js";

/** Where a warning goes when nobody listens, so that nothing is skipped or left behind in silence. */
export function emitWarning(message: string): void {
  process.emitWarning(message, "RawArrayWarning");
}

export function withWarnings<Options extends ReaderOptions>(options: Options): Options {
  return options.onWarning ? options : { ...options, onWarning: emitWarning };
}
