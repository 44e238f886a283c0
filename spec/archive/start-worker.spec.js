import { expect } from "chai";
import { buildSync } from "esbuild";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startFileWorker } from "../../dist/archive/start-worker.js";

describe("startFileWorker", () => {
  it("starts a thread that answers", async () => {
    const worker = startFileWorker();
    worker.postMessage("ping");
    expect(await once(worker, "message").finally(() => worker.terminate())).to.deep.equal(["pong"]);
  });

  for (const format of ["esm", "cjs"]) {
    it(`throws inside a user's ${format} bundle, and does not run the worker.js beside it`, () => {
      const folder = mkdtempSync(join(tmpdir(), "rawarray-bundle-"));
      try {
        const contents = `import { startFileWorker } from "./dist/archive/start-worker.js";
          try { startFileWorker(); } catch (error) { console.log(error.code); }`;
        const outfile = join(folder, "app.js");
        const stdin = { contents, resolveDir: process.cwd() };
        buildSync({ stdin, bundle: true, platform: "node", format, outfile, logLevel: "silent" });
        writeFileSync(join(folder, "package.json"), JSON.stringify({ type: format === "esm" ? "module" : "commonjs" }));
        writeFileSync(join(folder, "worker.js"), 'console.log("the wrong worker")');
        expect(spawnSync(process.execPath, [outfile], { encoding: "utf8" }).stdout).to.equal("UNSUPPORTED\n");
      } finally {
        rmSync(folder, { recursive: true });
      }
    });
  }
});
