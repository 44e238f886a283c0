// Appends frames as an acquisition would, and reports the seconds that took. See suites/growing.js.
import { writeSync } from "node:fs";
import { create, read } from "rawarray";
import { timeOnce } from "./measure.js";

const [input, output, count, flushes] = process.argv.slice(2);
const { dtype, shape, data } = await read(input);
const length = data.length / shape[0];

const { seconds } = await timeOnce(async () => {
  const run = await create(output, {
    dtype,
    shape: shape.with(0, 0),
    ...(output.endsWith(".ra") && { codec: "fast" }),
  });
  for (let number = 0; number < Number(count); number++) {
    const start = (number % shape[0]) * length;
    await run.append(data.subarray(start, start + length));
    if (flushes === "every frame") await run.flush();
  }
  await run.close();
});
writeSync(3, String(seconds));
