// Embeds lib/codecs/threads/worker.ts and all it imports as one script, so that threads also work from inside a bundle.
import { build } from "esbuild";
import { writeFileSync } from "node:fs";

export async function buildWorker() {
  const { outputFiles } = await build({
    entryPoints: ["lib/codecs/threads/worker.ts"],
    bundle: true,
    minify: true,
    platform: "node",
    write: false,
  });
  const script = JSON.stringify(outputFiles[0].text);
  writeFileSync("lib/codecs/threads/worker.generated.ts", `export const WORKER_SCRIPT: string = ${script};\n`);
}
