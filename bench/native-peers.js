import { spawn, spawnSync } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const SCRIPT = fileURLToPath(new URL("native_peers.py", import.meta.url));

/**
 * Starts the Python that runs the native codecs, with its files in `scratch`. `measure` takes the path of an NPY file,
 * and gives undefined for a peer that is not installed or not made for that array.
 */
export function startNativePeers(scratch) {
  const python = ["/usr/bin/python3", "python3"].find((each) => spawnSync(each, ["-c", "import numpy"]).status === 0);
  if (!python) return { measure: async () => undefined, stop() {} };
  const child = spawn(python, ["-B", SCRIPT, scratch], { stdio: ["pipe", "pipe", "inherit"] });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async measure(peer, path, runs) {
      child.stdin.write(`${JSON.stringify({ peer, path, runs })}\n`);
      const { done, value } = await answers.next();
      if (done) throw new Error(`the native peer ${peer} failed`);
      return JSON.parse(value) ?? undefined;
    },
    stop: () => child.stdin.end(),
  };
}
