import { asRawArrayError } from "../array/errors.js";
import { PIPE, pipes } from "../io/fs/pipes.js";
import { type Command, wrongCall } from "./command.js";
import { COMMANDS } from "./commands/index.js";
import { failureOf } from "./each-file.js";
import { commandHelp, mainHelp } from "./help.js";
import { type Call, parseCall } from "./parse.js";
import { nearest } from "../array/suggest.js";
import { type ExitCode, Terminal } from "./terminal.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** What people try for the jobs that have another name here. */
const OTHER_NAMES = new Map([
  ["compress", "pack"],
  ["decompress", "convert"],
  ["extract", "convert"],
  ["export", "convert"],
  ["head", "info"],
  ["dims", "info"],
  ["check", "verify"],
  ["compare", "diff"],
]);

const isHelp = (word: string): boolean => word === "--help" || word === "-h";

/** The executable has no files, but it answers `require`. */
async function version(): Promise<string> {
  const { createRequire } = await import("node:module");
  return (createRequire(import.meta.url)("../../package.json") as { version: string }).version;
}

async function loadCommand(name: string): Promise<Command> {
  if (Object.hasOwn(COMMANDS, name)) return (await COMMANDS[name].load()).default;
  const meant = OTHER_NAMES.get(name) ?? nearest(name, [...Object.keys(COMMANDS), "--help", "--version"]);
  const hint = meant ? `did you mean "${meant}"?` : `the first word must be one of ${Object.keys(COMMANDS).join(", ")}`;
  throw wrongCall(`unknown command "${name}"; ${hint}`);
}

/** The first signal lets the work clean up, and then ends the process as a shell expects. A second ends it at once. */
async function untilStopped(controller: AbortController, work: () => Promise<ExitCode>): Promise<ExitCode> {
  const stopListening = (): void => STOP_SIGNALS.forEach((signal) => process.off(signal, stop));
  function stop(signal: NodeJS.Signals): void {
    stopListening();
    controller.abort(signal);
  }
  STOP_SIGNALS.forEach((signal) => process.on(signal, stop));
  try {
    return await work();
  } finally {
    stopListening();
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason as NodeJS.Signals);
  }
}

async function setUpPipes({ args, flags }: Call, command: Command, terminal: Terminal): Promise<void> {
  const isOutput = (flags.output ?? args[command.arguments.indexOf("OUT")]) === PIPE;
  if (isOutput && !command.writesToPipe)
    throw wrongCall('this command cannot write to standard output ("-"); give a file');
  if (command.isInteractive && args.includes(PIPE))
    throw wrongCall('standard input ("-") is for the console; give a file');
  pipes.areOn = !command.isInteractive;
  if (!isOutput) return;
  terminal.leaveStdoutToData();
  if ((await import("node:tty")).isatty(1))
    throw wrongCall("standard output is a terminal, which cannot show binary data; pipe it, or give a file");
}

async function runCommand(name: string, words: string[], terminal: Terminal, stop: AbortController): Promise<ExitCode> {
  const command = await loadCommand(name);
  if (words.slice(0, words.includes("--") ? words.indexOf("--") : undefined).some(isHelp)) {
    terminal.print(...commandHelp(name, command));
    return 0;
  }
  function reportAsJson(error: unknown): void {
    if (words.includes("--json")) terminal.printJson({ error: failureOf(asRawArrayError(error)) });
  }
  let call: Call;
  try {
    call = parseCall(words, command);
  } catch (error) {
    terminal.fail(error);
    terminal.note(`Usage: rawarray ${name} ${command.arguments.join(" ")} [flags]; see "rawarray ${name} --help".`);
    if (words.includes(PIPE) && command.writesToPipe && words[0] !== PIPE) terminal.leaveStdoutToData();
    reportAsJson(error);
    return 2;
  }
  async function run(): Promise<ExitCode> {
    let exitCode: ExitCode;
    try {
      await setUpPipes(call, command, terminal);
      exitCode = await command.run(call.args, call.flags, terminal);
    } catch (error) {
      if (stop.signal.aborted) throw error;
      exitCode = terminal.fail(error);
      reportAsJson(error);
    } finally {
      terminal.clearProgress();
      await pipes.closeInput?.();
    }
    return pipes.isClosed ? 0 : exitCode;
  }
  if (command.isInteractive) return run();
  process.on("uncaughtException", (error) => process.exit(terminal.fail(error)));
  return untilStopped(stop, run);
}

export async function main([first, ...rest]: string[]): Promise<ExitCode> {
  const stop = new AbortController();
  const terminal = new Terminal(stop.signal, [first ?? "", ...rest]);
  try {
    if (first === undefined) {
      terminal.note(...mainHelp());
      return 2;
    }
    if (first === "--python-helper") return await (await import("./python-helper.js")).helpPython(rest[0]);
    if (["--version", "-V", "-v"].includes(first)) terminal.print(await version());
    else if (first !== "help" && !isHelp(first)) return await runCommand(first, rest, terminal, stop);
    else if (rest.length > 0 && !isHelp(rest[0])) return await runCommand(rest[0], ["--help"], terminal, stop);
    else terminal.print(...mainHelp());
    return 0;
  } catch (error) {
    return terminal.fail(error);
  }
}
