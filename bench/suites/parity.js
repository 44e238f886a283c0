import { copyFileSync, closeSync, openSync, readdirSync, rmSync, statSync, writeSync } from "node:fs";
import { alternating, runCommand, runProgram } from "../measure.js";
import { atLeast, atMost, figure, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const ROUNDS = 3;
const PERCENT = "5";

/** One run of zeros, since par2's 2,000 blocks do not survive as many scattered sectors as ours. */
function damage(from, to) {
  copyFileSync(from, to);
  const file = openSync(to, "r+");
  const { size } = statSync(to);
  writeSync(file, Buffer.alloc(Math.floor(0.02 * size)), 0, undefined, Math.floor(0.4 * size));
  closeSync(file);
}

export default function ({ scale, pathOf }) {
  const [npy, plain, guarded, out, ours, theirs] = ["in.npy", "plain.ra", "guarded.ra", "out.ra", "a.ra", "b.ra"].map(
    (name) => pathOf(name),
  );
  const bytes = writeStack(npy, stackShape(scale * GIB));
  runCommand("pack", npy, "-o", plain);
  runCommand("pack", npy, "-o", guarded, "--parity", PERCENT);
  const remove = (pattern) => readdirSync(pathOf()).forEach((name) => pattern.test(name) && rmSync(pathOf(name)));
  const par2Create = (file) => runProgram("par2", ["create", "-qq", `-r${PERCENT}`, `${file}.par2`, file]);
  const making = alternating(
    {
      pack: () => runCommand("pack", npy, "-o", out),
      "pack --parity 5": () => runCommand("pack", npy, "-o", out, "--parity", PERCENT),
      "add parity to an archive": () => runCommand("pack", plain, "-o", out, "--parity", PERCENT),
      "par2 create -r5": () => par2Create(plain),
    },
    { rounds: ROUNDS, tidy: () => remove(/^out|par2$/) },
  );
  copyFileSync(plain, theirs);
  par2Create(theirs);
  damage(guarded, ours);
  const using = alternating(
    {
      repair: () => runCommand("repair", ours, "-o", out),
      "par2 repair": () => (damage(plain, theirs), runProgram("par2", ["repair", "-qq", `${theirs}.par2`])),
    },
    {
      rounds: ROUNDS,
      tidy(name) {
        runProgram("cmp", name === "repair" ? [out, guarded] : [theirs, plain]);
        remove(/^out|\.1$/);
      },
    },
  );
  const results = { ...making, ...using };
  const [plainBytes, guardedBytes] = [plain, guarded].map((path) => statSync(path).size);
  heading(
    "Parity",
    `${figure(bytes / GIB)} GiB of values, packed to ${figure(plainBytes / 1e6)} MB, as whole processes: medians of ${ROUNDS} alternating runs. Adding parity includes verifying the archive. Both repairs are of a run of zeros over 2% of the file.`,
  );
  table(
    ["job", "seconds", "peak MB"],
    Object.entries(results).map(([name, { seconds, megabytes }]) => [name, seconds, megabytes || "-"]),
  );
  const against = (slower, faster) => results[slower].seconds / results[faster].seconds;
  atMost("5% of parity: size against none", guardedBytes / plainBytes, 1.07, "x");
  atMost("5% of parity: time of pack against none", against("pack --parity 5", "pack"), 1.15, "x");
  atLeast("adding parity: speed against par2", against("par2 create -r5", "add parity to an archive"), 2, "x");
  atLeast("repair: speed against par2", against("par2 repair", "repair"), 2, "x");
  for (const name of ["pack --parity 5", "repair"]) atMost(`${name}: peak memory`, results[name].megabytes, 300, " MB");
}
