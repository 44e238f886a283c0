import { runCommand, runNode } from "../measure.js";
import { atMost, heading, table } from "../report.js";

const LIBRARY = JSON.stringify(import.meta.resolve("rawarray"));

const SAVE = `
  function* subarrays(count) {
    for (let number = 0; number < count; number++) yield new Int16Array(number % 8).fill(number % 1000);
  }
  const { save } = await import(${LIBRARY});
  await save(process.argv[1], subarrays(Number(process.argv[2])), { ragged: true });`;

const ITERATE = `
  const { open } = await import(${LIBRARY});
  let seen = 0;
  for await (const { data } of await open(process.argv[1])) if (data.length === seen % 8) seen++;
  if (seen !== Number(process.argv[2])) throw new Error("the subarrays came back wrong");`;

function runJobs(count, pathOf) {
  const [darr, packed, back] = ["in.darr", "packed.ra", "back.darr"].map((name) => pathOf(`${count}-${name}`));
  const runScript = (script, path) => runNode("--input-type=module", "-e", script, path, `${count}`);
  return {
    save: runScript(SAVE, darr),
    pack: runCommand("pack", darr, "-o", packed),
    verify: runCommand("verify", packed),
    iterate: runScript(ITERATE, packed),
    convert: runCommand("convert", packed, back),
  };
}

export default function ({ scale, pathOf }) {
  const count = Math.ceil(1e6 * scale);
  heading("A ragged array", `${(10 * count).toLocaleString("en-US")} subarrays of 0 to 7 values, as whole processes.`);
  const tenth = runJobs(count, pathOf);
  const whole = runJobs(10 * count, pathOf);
  const rows = Object.entries(whole).map(([job, { seconds, megabytes }]) => [
    job,
    seconds,
    seconds / tenth[job].seconds,
    megabytes,
  ]);
  table(["job", "seconds", "against a tenth as many", "peak MB"], rows);
  atMost("ragged array: time at 10x the subarrays", Math.max(...rows.map((row) => row[2])), 12, "x");
  atMost("ragged array: peak memory", Math.max(...rows.map((row) => row[3])), 300, " MB");
}
