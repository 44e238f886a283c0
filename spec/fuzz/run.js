// npm run fuzz -- [CASES] [TARGET] [FIRST_CASE]: the cases are shared out among the targets.
import { fuzz, loadTargets } from "./fuzzer.js";

const [cases = "100000", only = "all", firstCase = "0"] = process.argv.slice(2);
const all = await loadTargets();
const targets = all.filter(({ name }) => only === "all" || name === only);
if (targets.length === 0 || !/^\d+$/.test(cases + firstCase)) {
  console.error(`usage: npm run fuzz -- [CASES] [all | ${all.map(({ name }) => name).join(" | ")}] [FIRST_CASE]`);
  process.exit(2);
}

const each = Math.ceil(Number(cases) / targets.length);
for (const target of targets) {
  console.log(`${target.name}: ${each} cases,`, JSON.stringify(await fuzz(target, each, Number(firstCase))));
}
