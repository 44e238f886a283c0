import { compareCodecs } from "rawarray";
import { uniformFloats } from "../kinds.js";
import { atLeast, heading, table } from "../report.js";

const TARGETS = { varint: 4.12, balanced: 6.3 };

export default async function () {
  const { results, maxError } = await compareCodecs(uniformFloats(), { decimals: 3 });
  heading("Floats at three decimals", `512 x 512 uniform float64 values. The largest error is ${maxError}.`);
  table(
    ["codec", "bytes", "ratio"],
    results.map(({ codec, bytes, ratio }) => [codec, bytes.toLocaleString("en-US"), ratio]),
  );
  for (const { codec, ratio } of results) {
    if (codec in TARGETS) atLeast(`${codec}: ratio on floats at three decimals`, ratio, TARGETS[codec], "x");
  }
}
