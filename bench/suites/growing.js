import { rmSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { convert, diff } from "rawarray";
import { alternating, runProgram } from "../measure.js";
import { atLeast, atMost, heading, table } from "../report.js";
import { writeStack } from "../stack.js";

const CAMERA = fileURLToPath(new URL("../camera.js", import.meta.url));
const SIDE = 2048;
/** The camera keeps these in memory and goes round them. No chunk spans as many, so the repeats gain nothing. */
const DISTINCT_FRAMES = 8;

export default async function ({ scale, pathOf }) {
  const count = Math.max(2, Math.round(256 * scale));
  const megabytes = (count * SIDE * SIDE * 2) / 1e6;
  heading(
    "Growing",
    `${count} frames of ${SIDE} x ${SIDE} uint16, one awaited append each, in a new process. The time runs from create() ` +
      "to the end of close(), after which they are durable. Medians of five alternating runs.",
  );
  const frames = pathOf("frames.npy");
  writeStack(frames, [Math.min(count, DISTINCT_FRAMES), SIDE, SIDE]);
  const record = (name, flushes) => ({
    seconds: Number(runProgram(process.execPath, [CAMERA, frames, pathOf(name), count, flushes]).report),
  });
  const rows = [];
  for (const flushes of ["on close", "every frame"]) {
    const { darr, ra } = alternating(
      { darr: () => record("run.darr", flushes), ra: () => record("run.ra", flushes) },
      { tidy: (name) => rmSync(pathOf(`run.${name}`), { recursive: true }) },
    );
    rows.push([flushes, megabytes / darr.seconds, megabytes / ra.seconds, darr.seconds / ra.seconds]);
    if (flushes === "on close") atLeast("appending with fast, over appending to darr", darr.seconds / ra.seconds, 0.7);
  }
  table(["flushed", "darr MB/s", "fast MB/s", "fast over darr"], rows);

  for (const name of ["run.darr", "run.ra"]) record(name, "every frame");
  if (!(await diff(pathOf("run.darr"), pathOf("run.ra"))).equal) throw new Error("frames were lost");
  await convert(pathOf("run.darr"), pathOf("once.ra"), { codec: "fast" });
  const [grown, once] = ["run.ra", "once.ra"].map((name) => statSync(pathOf(name)).size);
  table(["flushed every frame, MB", "packed at once, MB", "ratio"], [[grown / 1e6, once / 1e6, grown / once]]);
  atMost("size with a flush after every frame, over packed at once", grown / once, 1.15);
}
