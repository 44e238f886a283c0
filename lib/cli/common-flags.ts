// Flags that several commands share, and the library options that they stand for.
import { DEFAULT_LIMITS, type Limits } from "../array/limits.js";
import type { NoiseOptions, Precision } from "../array/values/precision.js";
import { CODECS } from "../codecs/names.js";
import type { InputOptions } from "../ops/input/open-input.js";
import { type Flags, type FlagValues, wrongCall } from "./command.js";
import { amount, dtypeName, oneOf, positiveNumber, shapeList, wholeNumber } from "./flag-values.js";
import type { Hooks, Terminal } from "./terminal.js";

const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

function httpHeader(text: string, flag: string): [string, string] {
  const [, name, value] = /^([\w!#$%&'*+.^`|~-]+):[ \t]*([\t -~]*)$/.exec(text) ?? [];
  // The text is not shown, since it may hold a secret.
  if (name === undefined) throw wrongCall(`${flag} needs the form "Name: value", in ASCII`);
  return [name, value];
}

function limit(text: string, flag: string): [keyof Limits, number] {
  const [given, value = ""] = text.split("=");
  const name = LIMIT_NAMES.find((known) => known.toLowerCase() === given.toLowerCase().replaceAll("-", ""));
  if (name === undefined) throw wrongCall(`${flag} needs NAME=N, where NAME is one of ${LIMIT_NAMES.join(", ")}`);
  return [name, amount(value, `${flag} ${name}=`)];
}

function numberFrom(least: number): (text: string, flag: string) => number {
  return (text, flag) => {
    const value = text.trim() === "" ? NaN : Number(text);
    if (Number.isFinite(value) && value >= least) return value;
    throw wrongCall(`${flag} needs a number${least > -Infinity ? ` from ${least} up` : ""}, not "${text}"`);
  };
}

export const JSON_FLAG = { json: { help: "Print the report as JSON." } } as const satisfies Flags;

export const FORCE_FLAG = {
  force: { short: "f", help: "Replace an existing output, once the new one is complete." },
} as const satisfies Flags;

export const THREADS_FLAG = {
  threads: { value: "N", parse: wholeNumber(1), help: "Threads to use. By default one per core." },
} as const satisfies Flags;

export const codecFlag = (help: string): { value: "C"; parse: typeof parseCodec; help: string } => ({
  value: "C",
  parse: parseCodec,
  help,
});
const parseCodec = oneOf(CODECS);

export const PRECISION_FLAGS = {
  decimals: { value: "N", parse: wholeNumber(), help: "Lossy: round floats to N decimals." },
  step: { value: "S", parse: positiveNumber, help: "Lossy: round floats to multiples of S." },
  noise: {
    value: "Q",
    parse: positiveNumber,
    help: "Lossy: round integers or floats to steps of Q times their noise, which is measured. 1 adds 4% to the noise.",
  },
  gain: {
    value: "G",
    parse: positiveNumber,
    help: "With --noise, in place of measuring: the camera's electrons per count.",
  },
  offset: {
    value: "N",
    parse: numberFrom(-Infinity),
    help: "With --gain: the count that no light gives. By default 0.",
  },
  "read-noise": { value: "R", parse: numberFrom(0), help: "With --gain: the read noise in electrons. By default 0." },
} as const satisfies Flags;

export function precisionOptions(flags: FlagValues<typeof PRECISION_FLAGS>): Precision & NoiseOptions {
  const { decimals, step, noise, gain, offset, "read-noise": readNoise } = flags;
  if (decimals !== undefined && step !== undefined) throw wrongCall("give either --decimals or --step, not both");
  if (noise !== undefined && (decimals ?? step) !== undefined)
    throw wrongCall("give either --noise, or --decimals or --step, not both");
  if (gain === undefined && (offset ?? readNoise) !== undefined)
    throw wrongCall("--offset and --read-noise describe a camera, and need --gain; to skip bytes, use --in-offset");
  if (gain !== undefined && noise === undefined) throw wrongCall("--gain goes with --noise, such as --noise 1");
  return { decimals, step, noise, camera: gain === undefined ? undefined : { gain, offset, readNoise } };
}

/** How any input is reached and bounded. */
export const SOURCE_FLAGS = {
  header: {
    short: "H",
    value: "TEXT",
    repeats: true,
    parse: httpHeader,
    help: 'Send "Name: value" with each request for a URL. Repeatable.',
  },
  retries: { value: "N", parse: wholeNumber(0), help: "Further tries after a request for a URL fails. By default 3." },
  limit: {
    value: "NAME=N",
    repeats: true,
    parse: limit,
    help: `Change a limit on the sizes a file may declare, as in maxMetadataBytes=1G. Repeatable. Names: ${LIMIT_NAMES.join(", ")}.`,
  },
} as const satisfies Flags;

/** Those, and how to find the array in the input. */
export const INPUT_FLAGS = {
  pages: { value: "SPEC", help: "Take these pages of a TIFF, from 0: 3, 0:100:2 or 0,2,5." },
  member: { value: "NAME", help: 'Take this array of a file that has several. "rawarray info" lists them.' },
  "in-dtype": { value: "T", parse: dtypeName, help: "Read the input as bare values of this dtype." },
  "in-shape": {
    value: "SHAPE",
    parse: shapeList,
    help: "Their shape, slowest axis first, as in 100,512,512. A first length of -1 follows from the file's size.",
  },
  "in-offset": { value: "N", parse: wholeNumber(0), help: "Bytes to skip before them." },
  "in-endian": { value: "E", parse: oneOf(["little", "big"]), help: "Their byte order: little (default) or big." },
  ...SOURCE_FLAGS,
} as const satisfies Flags;

/** What every command has that reads an array and writes a file. */
export const JOB_FLAGS = { ...FORCE_FLAG, ...THREADS_FLAG, ...JSON_FLAG, ...INPUT_FLAGS } as const;

/** The library's options for the input flags and `--threads`, with the terminal's hooks. */
export function inputOptions(
  flags: FlagValues<typeof INPUT_FLAGS & typeof THREADS_FLAG>,
  terminal: Terminal,
): InputOptions & Hooks {
  const { "in-dtype": dtype, "in-shape": shape, "in-offset": offset, "in-endian": endian } = flags;
  if (dtype === undefined && (shape ?? offset ?? endian) !== undefined) {
    throw wrongCall("--in-shape, --in-offset and --in-endian describe bare values, and need --in-dtype");
  }
  return {
    ...terminal.hooks,
    pages: flags.pages,
    member: flags.member,
    threads: flags.threads,
    flat: dtype && { dtype, shape, offset, endian },
    headers: Object.fromEntries(flags.header ?? []),
    retries: flags.retries,
    limits: Object.fromEntries(flags.limit ?? []),
  };
}
