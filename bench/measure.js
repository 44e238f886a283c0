import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { decodeRa, encodeRa } from "rawarray";
import { median } from "./report.js";

export const COMMAND = fileURLToPath(new URL("../dist/command/rawarray.cjs", import.meta.url));
const PEAK_MEMORY = new URL("peak-memory.js", import.meta.url).href;

/** Extra certificates are read at every start of Node, which would flatter the start-up comparison. */
const PLAIN_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** The first runs are the warm-up. Work that has taken long enough is run no more. */
const MOST_RUNS = 6;
const ENOUGH_SECONDS = 0.3;

export const bufferOf = (data) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);

export async function timeOnce(work) {
  const start = performance.now();
  const result = await work();
  return { result, seconds: (performance.now() - start) / 1000 };
}

async function timeBest(work, mostRuns = MOST_RUNS) {
  for (let runs = 1, best = Infinity, spent = 0; ; runs++) {
    const { result, seconds } = await timeOnce(work);
    best = Math.min(best, seconds);
    spent += seconds;
    if (runs === mostRuns || spent > ENOUGH_SECONDS) return { result, seconds: best };
  }
}

/** Times a codec both ways. It counts only if `decode` gives the bytes of `original` back. */
export async function roundTrip({ original, encode, decode, sizeOf = (encoded) => encoded.length }, mostRuns) {
  const encoded = await timeBest(encode, mostRuns);
  const decoded = await timeBest(() => decode(encoded.result), mostRuns);
  if (!bufferOf(decoded.result).equals(bufferOf(original))) throw new Error("a codec did not give its input back");
  return { bytes: sizeOf(encoded.result), encodeSeconds: encoded.seconds, decodeSeconds: decoded.seconds };
}

/** The best times of each `roundTrip`, by name. They take turns, because a shared machine's speed changes by the second. */
export async function inTurns(trips, rounds = 5) {
  const best = {};
  for (let round = 0; round < rounds; round++) {
    for (const [name, trip] of Object.entries(trips)) {
      const result = await trip();
      if (best[name]) {
        result.encodeSeconds = Math.min(result.encodeSeconds, best[name].encodeSeconds);
        result.decodeSeconds = Math.min(result.decodeSeconds, best[name].decodeSeconds);
      }
      best[name] = result;
    }
  }
  return best;
}

export function measureCodec(array, codec) {
  const trip = {
    original: array.data,
    encode: () => encodeRa(array, { codec }),
    decode: (file) => decodeRa(file).data,
  };
  return roundTrip(trip, codec === "max" ? 1 : MOST_RUNS);
}

/** Runs a program to its end, which must be a success. */
export function runProgram(program, args) {
  const start = performance.now();
  const { status, error, output } = spawnSync(program, args, {
    stdio: ["ignore", "ignore", "pipe", "pipe"],
    env: PLAIN_ENV,
  });
  if (status !== 0) throw new Error(`${program} ${args.slice(0, 9).join(" ")} failed: ${error ?? output[2]}`);
  return { seconds: (performance.now() - start) / 1000, report: String(output[3]) };
}

/** Runs Node in a new process, for its time and its peak resident memory in MB. */
export function runNode(...args) {
  const { seconds, report } = runProgram(process.execPath, ["--import", PEAK_MEMORY, ...args]);
  return { seconds, megabytes: Number(report) / 1e6 };
}

export const runCommand = (...args) => runNode(COMMAND, ...args);

/**
 * Runs each job once per round, always in the same order, so that the machine's changing state falls on all alike.
 * A job is a function that returns what `runCommand`, `runNode` or `runProgram` does. `tidy` follows each run, untimed.
 * Gives, by name, the median, fastest and slowest seconds, and the highest peak memory in MB.
 */
export function alternating(jobs, { rounds = 5, tidy } = {}) {
  const runs = Object.fromEntries(Object.keys(jobs).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, job] of Object.entries(jobs)) {
      runs[name].push(job());
      tidy?.(name);
    }
  }
  return Object.fromEntries(Object.entries(runs).map(([name, ofJob]) => [name, summaryOf(ofJob)]));
}

function summaryOf(runs) {
  const times = runs.map(({ seconds }) => seconds);
  const megabytes = Math.max(...runs.map((run) => run.megabytes));
  return { seconds: median(times), fastest: Math.min(...times), slowest: Math.max(...times), megabytes };
}
