// Compiles each kernel to WebAssembly and embeds it in lib/codecs/NAME.generated.ts.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";

const KERNELS = "lib/codecs/kernels";
/** Each folder with an index.ts is a kernel of that name. */
const INDEXED = readdirSync(KERNELS).filter((name) => existsSync(join(KERNELS, name, "index.ts")));
const ENTRIES = {
  ...Object.fromEntries(INDEXED.map((name) => [name, `${name}/index.ts`])),
  encoder: "packed/encoder.ts",
  decoder: "packed/decoder.ts",
  "lzma-encoder": "lzma/encoder.ts",
  "lzma-decoder": "lzma/decoder.ts",
};
const COMPILER = new URL("compile-kernel.js", import.meta.url);

function fingerprint(entry) {
  const hash = createHash("sha256").update(readFileSync(COMPILER));
  for (const folder of [dirname(entry), join(KERNELS, "shared")]) {
    for (const file of readdirSync(folder, { recursive: true }).sort()) {
      if (file.endsWith(".ts")) hash.update(readFileSync(join(folder, file)));
    }
  }
  return hash.digest("hex");
}

/** Takes kernels from the queue until it is empty. One thread does several, since the compiler is slow to start. */
async function compileEach(queue) {
  const worker = new Worker(COMPILER);
  try {
    while (queue.length > 0) {
      const { entry, target, stamp } = queue.pop();
      worker.postMessage(entry);
      const [{ binary, failure, messages }] = await once(worker, "message");
      process.stderr.write(messages);
      if (failure) throw new Error(`${entry}: ${failure}`);
      const hex = Buffer.from(binary).toString("hex");
      writeFileSync(target, `${stamp}export const wasmHex = (): string => "${hex}";\n`);
    }
  } finally {
    await worker.terminate();
  }
}

export async function buildKernels() {
  const stale = [];
  for (const [name, path] of Object.entries(ENTRIES)) {
    const entry = `${KERNELS}/${path}`;
    const target = `lib/codecs/${name}.generated.ts`;
    const stamp = `// Built from kernels/${path} as hexadecimal, ${fingerprint(entry)}\n`;
    if (!existsSync(target) || !readFileSync(target, "utf8").startsWith(stamp)) stale.push({ entry, target, stamp });
  }
  await Promise.all(Array.from({ length: Math.min(stale.length, availableParallelism()) }, () => compileEach(stale)));
}
