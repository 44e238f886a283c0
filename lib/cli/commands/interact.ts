import { createInterface } from "node:readline";
import repl, { type REPLEval, type REPLServer } from "node:repl";
import { PassThrough } from "node:stream";
import { inspect } from "node:util";
import type { DType } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import type { RecordLayout } from "../../array/records.js";
import { formatNamedBy } from "../../formats/all.js";
import * as library from "../../index.js";
import { exists } from "../../io/fs/durable/atomic.js";
import { localPathOf } from "../../ops/input/open-input.js";
import { defineCommand, type FlagValues, wrongCall } from "../command.js";
import { inputOptions, SOURCE_FLAGS } from "../common-flags.js";
import { dtypeName, oneOf, shapeList, wholeNumber } from "../flag-values.js";
import type { Terminal } from "../terminal.js";

type Handle = library.StoredArray | library.RaggedArray;

/** Takes a dtype, or a record's fields as in id:uint32,x:float32. */
function elementType(text: string, flag: string): DType | RecordLayout {
  if (!text.includes(":")) return dtypeName(text, flag);
  return text.split(",").map((field) => {
    const [name, dtype = ""] = field.split(/:(.*)/).map((part) => part.trim());
    return { name, dtype: dtypeName(dtype, flag) };
  });
}

const FLAGS = {
  dtype: {
    value: "T",
    parse: elementType,
    help: "The dtype of a new array or a flat file; for records, as in id:uint32,x:float32.",
  },
  shape: {
    value: "SHAPE",
    parse: shapeList,
    help: "Its shape, as in 0,3. An existing flat file's first length follows from its size if given as 0 or -1.",
  },
  capacity: { value: "N", parse: wholeNumber(0), help: "Rows to make room for in a flat file." },
  growby: { value: "N", parse: wholeNumber(1), help: "Rows to add when that room is used up. The default is 10000." },
  mode: {
    value: "M",
    parse: oneOf(["r", "r+"]),
    help: "r to read, r+ to change too. The default is r, or r+ for a new array.",
  },
  ...SOURCE_FLAGS,
} as const;

async function openOrCreate(path: string, flags: FlagValues<typeof FLAGS>, terminal: Terminal): Promise<Handle> {
  const { dtype, shape, capacity, growby, mode } = flags;
  const { limits, headers, retries, onWarning } = inputOptions(
    { header: flags.header, limit: flags.limit, retries: flags.retries },
    terminal,
  );
  const common = { capacity, growby, mode, limits, onWarning };
  const isNew = localPathOf(path) === path && !(await exists(path));
  if (isNew && (dtype ?? shape) !== undefined) {
    const format = formatNamedBy(path) ? undefined : "flat";
    return library.create(path, { ...common, dtype, format, shape: shape?.[0] === -1 ? shape.with(0, 0) : shape });
  }
  if (isNew)
    throw new RawArrayError("NOT_FOUND", "no such file or folder; to create it, give --dtype and --shape", {
      file: path,
    });
  if ((formatNamedBy(path) ?? "flat") === "flat" && dtype !== undefined) {
    return library.open(path, {
      ...common,
      headers,
      retries,
      flat: { dtype, shape: shape?.[0] === 0 ? shape.with(0, -1) : shape },
    });
  }
  if ((dtype ?? shape) === undefined) return library.open(path, { ...common, headers, retries });
  const wayOut =
    dtype === undefined ? "give --dtype too for a flat file, or leave out --shape" : "leave out --dtype and --shape";
  throw wrongCall(`${path} exists already; ${wayOut}`);
}

/** Shows what a promise gives, so that no line needs `await`, and errors without their stack. */
function awaitingResults(evaluate: REPLEval): REPLEval {
  return function (code, context, file, done) {
    evaluate.call(this, code, context, file, (error, result) => {
      if (error) done(error, undefined);
      else
        Promise.resolve(result).then(
          (value) => done(null, value),
          (failure) => done(failure as Error, undefined),
        );
    });
  };
}

/** The console does not wait between piped lines, so each is given to it when it asks for the next. */
function feedLineByLine(server: REPLServer, input: PassThrough): void {
  const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  const feed = (): void =>
    void lines.next().then(({ done, value }) => (done ? input.end() : input.write(`${value}\n`)));
  server.displayPrompt = feed;
  server.on("exit", () => process.stdin.destroy());
  feed();
}

/** Resolves when the user leaves, with whether a line failed. */
function runConsole(array: Handle, isTerminal: boolean): Promise<boolean> {
  const piped = isTerminal ? undefined : new PassThrough();
  let hasFailed = false;
  const server = repl.start({
    prompt: isTerminal ? "> " : "",
    input: piped ?? process.stdin,
    output: process.stdout,
    terminal: isTerminal,
    useGlobal: true,
    ignoreUndefined: true,
    writer(value: unknown): string {
      hasFailed ||= value instanceof Error;
      if (value instanceof Error)
        return `${value instanceof RawArrayError ? value.code : value.name}: ${value.message}`;
      return inspect(value, { colors: server.useColors, depth: 4 });
    },
  });
  Object.assign(server, { eval: awaitingResults(server.eval) });
  Object.assign(server.context, library, { a: array });
  if (piped) feedLineByLine(server, piped);
  return new Promise((resolve) => server.on("exit", () => resolve(hasFailed)));
}

export default defineCommand({
  arguments: ["PATH"],
  description: `Opens a JavaScript console with the array as "a", and the library's functions by their names. With --dtype or --shape, a PATH that does not exist is created: as a flat file, unless it ends in .darr, .ra or .npy.`,
  examples: [
    "rawarray interact stack.darr --mode r+",
    "rawarray interact points.bin --dtype float32 --shape 0,3 --capacity 1000",
  ],
  flags: FLAGS,
  isInteractive: true,
  async run([path], flags, terminal) {
    const array = await openOrCreate(path, flags, terminal);
    const isTerminal = Boolean(process.stdin.isTTY && process.stdout.isTTY);
    try {
      if (isTerminal)
        terminal.print(
          `a = ${array}`,
          `Try a.get(0), a.metadata or toNested(await a.get(0)). Tab lists more, and Ctrl-D leaves.`,
        );
      return (await runConsole(array, isTerminal)) && !isTerminal ? 1 : 0;
    } finally {
      await array.close();
    }
  },
});
