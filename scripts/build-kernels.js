// Compiles each kernel to WebAssembly and embeds it in lib/codecs/NAME.generated.ts.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const KERNELS = "lib/codecs/kernels";
const ENTRIES = {
  checksum: "checksum/index.ts",
  classic: "classic/index.ts",
  encoder: "packed/encoder.ts",
  decoder: "packed/decoder.ts",
};
const FLAGS =
  "--runtime stub --enable simd -O3 --noAssert --disableWarning 112 --disableWarning 201 --use abort= --transform ./scripts/inline-transform.js";

function fingerprint(entry) {
  const hash = createHash("sha256").update(readFileSync(new URL(import.meta.url)));
  for (const folder of [dirname(entry), join(KERNELS, "shared")]) {
    for (const file of readdirSync(folder, { recursive: true }).sort()) {
      if (file.endsWith(".ts")) hash.update(readFileSync(join(folder, file)));
    }
  }
  return hash.digest("hex");
}

async function compile(entry) {
  const { main } = await import("assemblyscript/asc");
  let binary;
  const { error } = await main([entry, "--outFile", "kernel.wasm", ...FLAGS.split(" ")], {
    stderr: process.stderr,
    writeFile: (_, contents) => void (binary = contents),
  });
  if (error) throw error;
  return binary;
}

export async function buildKernels() {
  for (const [name, path] of Object.entries(ENTRIES)) {
    const entry = `${KERNELS}/${path}`;
    const target = `lib/codecs/${name}.generated.ts`;
    const stamp = `// Built from kernels/${path}, ${fingerprint(entry)}\n`;
    if (existsSync(target) && readFileSync(target, "utf8").startsWith(stamp)) continue;
    const base64 = Buffer.from(await compile(entry)).toString("base64");
    writeFileSync(target, `${stamp}export const wasmBase64 = (): string => "${base64}";\n`);
  }
}
