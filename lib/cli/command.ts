// The shape of a command file: it default-exports `defineCommand({ ... })` and has a line in commands.ts.
import { RawArrayError } from "../array/errors.js";
import type { ExitCode, Terminal } from "./terminal.js";

export interface Flag<Value = unknown> {
  help: string;
  /** What the help calls its value, such as "N". A flag without one is a switch. */
  value?: string;
  short?: string;
  /** It may be given again, and gives a list. */
  repeats?: true;
  /** Checks and converts the text. `flag` is its name with the dashes, for messages. */
  parse?: (text: string, flag: string) => Value;
}

export type Flags = Record<string, Flag>;

type OneValue<F> = F extends { parse: (text: string, flag: string) => infer Value }
  ? Value
  : F extends { value: string }
    ? string
    : true;

export type FlagValues<F extends Flags> = {
  [Name in keyof F]?: F[Name] extends { repeats: true } ? OneValue<F[Name]>[] : OneValue<F[Name]>;
};

export interface Command<F extends Flags = Flags> {
  /** Names of the arguments, for the help and to count them: "IN", "FILE..." (one or more) or "[LANGUAGE]". */
  arguments: string[];
  description: string;
  flags: F;
  /** Whole command lines. */
  examples: string[];
  /** Its output may be "-". */
  writesToPipe?: boolean;
  /** It handles Ctrl-C itself, so `terminal.hooks.signal` is never aborted. */
  isInteractive?: boolean;
  run(args: string[], flags: FlagValues<F>, terminal: Terminal): Promise<ExitCode>;
}

export function defineCommand<const F extends Flags>(command: Command<F>): Command<F> {
  return command;
}

/** Ends the program with exit code 2. */
export function wrongCall(message: string): RawArrayError {
  return new RawArrayError("INVALID_ARGUMENT", message);
}
