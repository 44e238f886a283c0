import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { alternating, COMMAND, runCommand, runProgram } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { stackShape, writeStack } from "../stack.js";

const PACKAGE = fileURLToPath(new URL("../../python", import.meta.url));
const READ = `
import os, sys
sys.path[0], os.environ["RAWARRAY_COMMAND"] = sys.argv[1:3]
import rawarray
assert rawarray.read(sys.argv[3]).nbytes == int(sys.argv[4])`;
const ROUNDS = 5;

export default function ({ scale, pathOf }) {
  const [npy, packed] = [pathOf("stack.npy"), pathOf("stack.ra")];
  const bytes = writeStack(npy, stackShape(scale * 500e6));
  runCommand("pack", npy, "-o", packed, "--values-only");
  rmSync(npy);
  const python = process.env.PYTHON ?? "/usr/bin/python3";
  const { convert, read } = alternating(
    {
      convert: () => runCommand("convert", packed, npy),
      read: () => runProgram(python, ["-c", READ, PACKAGE, COMMAND, packed, String(bytes)]),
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
