import { readFileSync } from "node:fs";
import { runCommand } from "../measure.js";
import { atLeast, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const SIZES = { balanced: GIB, max: GIB / 32 };

export default function ({ scale, pathOf }) {
  heading("Threads", "`rawarray pack`, as a whole process with its read-back check. Both runs write the same bytes.");
  const rows = Object.entries(SIZES).map(([codec, size]) => {
    const bytes = writeStack(pathOf("in.npy"), stackShape(scale * size));
    const [one, two] = [1, 2].map((threads) => {
      const flags = ["-o", pathOf(`${threads}.ra`), "--force", "--codec", codec, "--threads", `${threads}`];
      return runCommand("pack", pathOf("in.npy"), ...flags).seconds;
    });
    if (!readFileSync(pathOf("1.ra")).equals(readFileSync(pathOf("2.ra"))))
      throw new Error("threads changed the bytes");
    atLeast(`${codec}: speed on two threads against one`, one / two, 1.7, "x");
    return [codec, bytes / 2 ** 20, one, two];
  });
  table(["codec", "MiB", "seconds on 1", "seconds on 2"], rows);
}
