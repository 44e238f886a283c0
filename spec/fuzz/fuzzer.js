// A seeded mutation fuzzer. Each file in targets/ default-exports { name, seeds(), mend?(bytes), run(bytes) },
// where `run` may only succeed or refuse its input. It must read the undamaged seeds, but for `refusedSeeds` of them.
import { readdirSync } from "node:fs";
import { RawArrayError } from "../../dist/array/errors.js";
import { seededRandom } from "../support/helpers.js";

const EDGE_BYTES = [0, 1, 2, 15, 16, 0x7f, 0x80, 0xc1, 0xf0, 0xfe, 0xff];
const EDGE_NUMBERS = [0, 1, 255, 2 ** 16 - 1, 2 ** 16, 2 ** 24, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 53];

/** Each takes a file that it may change, a position in it and a way to draw a whole number below a bound. */
const MUTATIONS = [
  (file, at, below) => file.fill(file[at] ^ (1 << below(8)), at, at + 1),
  (file, at, below) => file.fill(below(256), at, at + 1),
  (file, at, below) => file.fill((file[at] + below(9) - 4) & 255, at, at + 1),
  (file, at, below) => file.fill(EDGE_BYTES[below(EDGE_BYTES.length)], at, Math.min(file.length, at + 1 + below(8))),
  (file, at, below) => {
    const number = Buffer.from(BigUint64Array.of(BigInt(EDGE_NUMBERS[below(EDGE_NUMBERS.length)])).buffer);
    const field = number.subarray(0, 2 << below(3));
    (below(4) === 0 ? field.reverse() : field).copy(file, below(2) ? at : at - (at % field.length));
    return file;
  },
  (file, at, below) => {
    const from = below(file.length);
    return file.copyWithin(at, from, from + 1 + below(16));
  },
  (file, at) => file.subarray(0, at),
  (file, at, below) => Buffer.concat([file.subarray(0, at), file.subarray(at + 1 + below(16))]),
  (file, at, below) => Buffer.concat([file.subarray(0, at + 1 + below(16)), file.subarray(at)]),
];
/** Mutations that keep the length come first and are drawn more often, since they get further into a parser. */
const SAME_LENGTH = 6;

export async function loadTargets() {
  const folder = new URL("./targets/", import.meta.url);
  const names = readdirSync(folder).filter((name) => name.endsWith(".js"));
  return Promise.all(names.sort().map(async (name) => (await import(new URL(name, folder))).default));
}

/** The input of a case depends only on its number. */
function inputFor(target, seeds, number) {
  const random = seededRandom(Math.imul(number + 1, 0x2c1b3c6d));
  const below = (bound) => Math.floor(random() * bound);
  let file = Buffer.from(seeds[below(seeds.length)]);
  for (let left = below(2) ? 1 : 2 + below(4); left > 0 && file.length > 0; left--) {
    const at = below(below(4) === 0 ? Math.min(128, file.length) : file.length);
    file = MUTATIONS[below(below(3) === 0 ? MUTATIONS.length : SAME_LENGTH)](file, at, below);
  }
  return target.mend && below(4) > 0 ? (target.mend(file) ?? file) : file;
}

const SLIPS = [TypeError, RangeError, ReferenceError];

/** Readers wrap all that they catch, so the causes count too. A library or Node may refuse with any class of error. */
function crashIn(error) {
  if (error?.name !== "RawArrayError") return error;
  let { cause } = error;
  while (cause?.name === "RawArrayError") cause = cause.cause;
  const thrownAt = cause?.stack?.match(/^ +at .*[/\\].*/m)?.[0] ?? "";
  const isRefusal = thrownAt.includes("/node_modules/") || cause?.code === "ERR_ENCODING_INVALID_ENCODED_DATA";
  return SLIPS.some((slip) => cause instanceof slip) && !isRefusal ? cause : undefined;
}

/** Notes each of our errors as it is made, since `verify` and `repair` turn them into reports. */
function noteErrorsIn(made) {
  class Noted extends Error {
    constructor(...args) {
      super(...args);
      made.push(this);
    }
  }
  Object.setPrototypeOf(RawArrayError, Noted);
}

/** What `work` gave, or its refusal. A crash is thrown, even if `work` caught it. */
export async function outcomeOf(work) {
  const made = [];
  let outcome;
  noteErrorsIn(made);
  try {
    outcome = { values: await work() };
  } catch (error) {
    if (!error) throw error;
    made.push(error);
    outcome = { error };
  } finally {
    Object.setPrototypeOf(RawArrayError, Error);
  }
  const crash = made.map(crashIn).find(Boolean);
  if (crash) throw crash;
  return outcome;
}

/** Damage to a seed that is refused anyway tests little, so a target that refuses everything must not pass. */
async function checkSeeds({ name, run, refusedSeeds = 0 }, seeds) {
  const refusals = [];
  for (const seed of seeds) {
    const { error } = await outcomeOf(() => run(Buffer.from(seed))).catch((cause) => {
      throw new Error(`${cause} (on an undamaged seed of ${name})`, { cause });
    });
    if (error) refusals.push(error.message);
  }
  if (refusals.length > refusedSeeds || refusals.length === seeds.length)
    throw new Error(
      `${name} refuses ${refusals.length} of its ${seeds.length} undamaged seeds: ${refusals.join("; ")}`,
    );
}

/** Runs cases and returns how many ended each way. It throws at the first crash. */
export async function fuzz(target, cases, firstCase = 0) {
  const seeds = await target.seeds();
  await checkSeeds(target, seeds);
  const outcomes = {};
  for (let number = firstCase; number < firstCase + cases; number++) {
    const input = inputFor(target, seeds, number);
    const { error } = await outcomeOf(() => target.run(input)).catch((cause) => {
      throw new Error(`${cause} (repeat it with: npm run fuzz -- 1 ${target.name} ${number})`, { cause });
    });
    const outcome = error?.code ?? "read";
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
  return outcomes;
}
