import { mkdirSync, writeFileSync } from "node:fs";
import { encodeRa } from "rawarray";
import { IMAGES } from "../kinds.js";
import { runCommand } from "../measure.js";
import { heading, table } from "../report.js";

const SIDE = 32;

export default function ({ scale, pathOf }) {
  const { data } = IMAGES.cells();
  const inputs = Array.from({ length: Math.max(2, Math.round(10_000 * scale)) }, (_, number) => {
    const start = (50 * number) % (data.length - SIDE ** 2);
    const array = { dtype: "uint16", shape: [SIDE, SIDE], data: data.subarray(start, start + SIDE ** 2) };
    writeFileSync(pathOf(`${number}.ra`), encodeRa(array));
    return pathOf(`${number}.ra`);
  });
  mkdirSync(pathOf("packed"));
  const one = runCommand("pack", inputs[0], "-o", pathOf("one.ra"));
  const all = runCommand("pack", ...inputs, "-o", pathOf("packed"));
  heading("Many small files", `One call of \`rawarray pack\` on ${SIDE} x ${SIDE} images, each synced and read back.`);
  table(
    ["files", "seconds", "ms per file", "peak MB"],
    [
      [1, one.seconds, 1000 * one.seconds, one.megabytes],
      [inputs.length, all.seconds, (1000 * all.seconds) / inputs.length, all.megabytes],
    ],
  );
}
