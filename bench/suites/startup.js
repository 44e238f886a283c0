import { writeFileSync } from "node:fs";
import { encodeRa } from "rawarray";
import { IMAGES } from "../kinds.js";
import { COMMAND, runProgram } from "../measure.js";
import { atMost, heading, table } from "../report.js";

export default function ({ scale, pathOf }) {
  writeFileSync(pathOf("stars.ra"), encodeRa(IMAGES.stars(), { codec: "balanced", metadata: { exposure: 30 } }));
  const runs = Array.from({ length: Math.ceil(100 * scale) }, () => [
    runProgram(process.execPath, ["-e", "0"]).seconds,
    runProgram(process.execPath, [COMMAND, "info", pathOf("stars.ra")]).seconds,
  ]);
  const [bare, info] = [0, 1].map((column) => 1000 * Math.min(...runs.map((run) => run[column])));
  heading("Start-up", `The best of ${runs.length} runs of each, taking turns, on a packed file with metadata.`);
  table(
    ["command", "ms"],
    [
      ["`node -e 0`", bare],
      ["`rawarray info`", info],
    ],
  );
  atMost("rawarray info: time against node -e 0", info / bare, 2, "x");
}
