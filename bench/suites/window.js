import { openRa } from "../../dist/formats/ra/reader.js";
import { openFileSource } from "../../dist/io/fs/file-source.js";
import { runCommand, timeOnce } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const CORNERS = { "in a corner": 0, "in the middle": 384 };

async function readWindow(path, start) {
  const source = await openFileSource(path);
  let bytesRead = 0;
  const readInto = (target, position) => ((bytesRead += target.length), source.readInto(target, position));
  const reader = await openRa({ ...source, readInto });
  await reader.readBox({ start, shape: [1, 256, 256] });
  await reader.close();
  return { bytesRead, percent: (100 * bytesRead) / source.size };
}

export default async function ({ scale, pathOf }) {
  const shape = stackShape(scale * GIB);
  const bytes = writeStack(pathOf("in.npy"), shape);
  runCommand("pack", pathOf("in.npy"), "-o", pathOf("packed.ra"));
  heading(
    "A window",
    `Opening a packed stack of ${figure(bytes / GIB)} GiB and reading 256 x 256 values of one plane.`,
  );
  const rows = [];
  for (const [place, corner] of Object.entries(CORNERS)) {
    const { result, seconds } = await timeOnce(() => readWindow(pathOf("packed.ra"), [shape[0] >> 1, corner, corner]));
    rows.push([place, result.bytesRead / 1000, result.percent, 1000 * seconds]);
  }
  table(["window", "kB read", "% of the file", "ms"], rows);
  atMost("a 256 x 256 window: share of the file read", Math.max(...rows.map((row) => row[2])), 1, "%");
}
