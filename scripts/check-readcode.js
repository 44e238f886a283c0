// Runs the generated read code in Scilab and GDL, which are too large to install for every test run.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeCases } from "../spec/support/readcode-cases.js";
import { runReadCode } from "../spec/support/readcode-runners.js";

const folder = mkdtempSync(join(tmpdir(), "rawarray-"));
const cases = makeCases(join(folder, "arrays"));
for (const [language, program] of Object.entries({ scilab: "scilab-cli", idl: "gdl" })) {
  try {
    console.log(`${program}: ${(await runReadCode(language, program, cases, folder)).length} arrays read correctly`);
  } catch (error) {
    console.error(`${program}: ${error.message}`);
    process.exitCode = 1;
  }
}
rmSync(folder, { recursive: true });
