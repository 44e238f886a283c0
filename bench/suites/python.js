import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { alternating, COMMAND, runCommand, runProgram } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { stackShape, writeStack } from "../stack.js";

const PACKAGE = fileURLToPath(new URL("../../python", import.meta.url));
const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";
const PRELUDE = `
import os, sys
sys.path[0], os.environ["RAWARRAY_COMMAND"] = sys.argv[1:3]
import rawarray`;
const READ = `${PRELUDE}
assert rawarray.read(sys.argv[3]).nbytes == int(sys.argv[4])`;
/** Each plane is read once from an array that was just opened, so the means include decoding every tile. */
const PLANES = `${PRELUDE}
import json, random, statistics, subprocess, time
import numpy as np
os.environ.pop("NODE_EXTRA_CA_CERTS", None)
packed, expected, rounds = sys.argv[3], np.load(sys.argv[4]), int(sys.argv[5])

def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start

def command(*words):
    return timed(lambda: subprocess.run([*rawarray.find_command(), *words], check=True, capture_output=True))[1]

def planes(numbers):
    with rawarray.open(packed) as stack:
        results = [timed(lambda: stack[number]) for number in numbers]
    assert all(np.array_equal(plane, expected[number]) for number, (plane, _) in zip(numbers, results))
    return statistics.mean(seconds for _, seconds in results)

every = range(len(expected))
jobs = {
    "start": lambda: command("--version"),
    "convert": lambda: command("convert", packed, "-", "--format=npy", "--slice=0"),
    "ordered": lambda: planes(every),
    "shuffled": lambda: planes(random.Random(1).sample(every, len(every))),
    "cold": lambda: statistics.median(planes([number]) for number in every[::16]),
}
times = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
print(json.dumps({name: statistics.median(each[name] for each in times) for name in jobs}))`;
const ROUNDS = 5;
const SMALL_PLANES = [200, 256, 256];

function wholeArray({ scale, pathOf }) {
  const npy = pathOf("stack.npy");
  const packed = pathOf("stack.ra");
  const bytes = writeStack(npy, stackShape(scale * 500e6));
  runCommand("pack", npy, "-o", packed, "--values-only");
  rmSync(npy);
  const { convert, read } = alternating(
    {
      convert: () => runCommand("convert", packed, npy),
      read: () => runProgram(PYTHON, ["-c", READ, PACKAGE, COMMAND, packed, String(bytes)]),
    },
    { rounds: ROUNDS, tidy: () => rmSync(npy, { force: true }) },
  );
  heading("Python", `${figure(bytes / 1e6)} MB, as whole processes: medians of ${ROUNDS} alternating runs.`);
  table(
    ["job", "seconds"],
    [
      ["rawarray convert to NPY", convert.seconds],
      ["rawarray.read, with Python's start", read.seconds],
    ],
  );
  atMost("reading in Python, against convert to NPY", read.seconds / convert.seconds, 1.3, "x");
}

function smallPlanes({ scale, pathOf }) {
  const npy = pathOf("planes.npy");
  const packed = pathOf("planes.ra");
  const [count, ...plane] = SMALL_PLANES;
  const shape = [Math.max(4, Math.round(Math.min(1, scale) * count)), ...plane];
  writeStack(npy, shape);
  runCommand("pack", npy, "-o", packed, "--values-only");
  const printed = execFileSync(PYTHON, ["-c", PLANES, PACKAGE, COMMAND, packed, npy, String(ROUNDS)]);
  const { start, convert, ordered, shuffled, cold } = JSON.parse(printed);
  heading("Small planes in Python", `A packed uint16 stack of ${shape.join(" x ")}: medians of ${ROUNDS} rounds.`);
  table(
    ["job", "milliseconds"],
    [
      ["starting the command (--version)", 1000 * start],
      ["a plane by a new process (convert --slice)", 1000 * convert],
      ["stack[n], the mean of all planes in order", 1000 * ordered],
      ["stack[n], the mean of all planes in random order", 1000 * shuffled],
      ["stack[n], the first after open: it decodes a whole tile", 1000 * cold],
    ],
  );
  atMost("a small plane in random order, against starting the command", shuffled / start, 0.1, "x");
}

export default function (context) {
  wholeArray(context);
  smallPlanes(context);
}
