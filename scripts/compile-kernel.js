// A worker thread that compiles each kernel whose entry it is sent, and answers with the WebAssembly.
import { main } from "assemblyscript/asc";
import { parentPort } from "node:worker_threads";

const FLAGS =
  "--runtime stub --enable simd -O3 --noAssert --disableWarning 112 --disableWarning 201 --use abort= --transform ./scripts/inline-transform.js";

parentPort.on("message", async (entry) => {
  let binary;
  const { error, stderr } = await main([entry, "--outFile", "kernel.wasm", ...FLAGS.split(" ")], {
    writeFile: (_, contents) => void (binary = contents),
  });
  parentPort.postMessage({ binary, failure: error?.message, messages: stderr.toString() });
});
