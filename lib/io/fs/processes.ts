// Whether the process that left a file is still running. Ids are used again, so a mark of its start goes with the id.
import fs from "node:fs";
import { systemCode } from "../../array/errors.js";

const pipeOf = (pid: number, started: string): string => `\\\\.\\pipe\\rawarray-${pid}-${started}`;

/** Empty where the system does not say. */
function statusOf(pid: number): { state?: string; started: string } {
  try {
    if (process.platform === "linux") {
      const line = fs.readFileSync(`/proc/${pid}/stat`, "latin1");
      const fields = line.slice(line.lastIndexOf(")") + 2).split(" ");
      return { state: fields[0], started: fields[19] };
    }
    const { execFileSync } = process.getBuiltinModule("node:child_process");
    const env = { LC_ALL: "C", TZ: "UTC" };
    const date = execFileSync("/bin/ps", ["-o", "lstart=", "-p", String(pid)], { env, stdio: "pipe" });
    return { started: String(Date.parse(`${String(date).trim()} UTC`) || "") };
  } catch {
    return { started: "" };
  }
}

/** Node cannot ask Windows when a process started. A named pipe ends with its process, and so stands for it. */
function openOwnPipe(): string {
  const started = String(Math.floor(Math.random() * 2 ** 48));
  const server = process.getBuiltinModule("node:net").createServer((asker) => asker.destroy());
  server
    .on("error", () => {})
    .listen({ path: pipeOf(process.pid, started), exclusive: true })
    .unref();
  return server.listening ? started : "";
}

function hasPipe(pid: number, started: string): boolean {
  try {
    fs.closeSync(fs.openSync(pipeOf(pid, started), "r"));
    return true;
  } catch (error) {
    return systemCode(error) !== "ENOENT";
  }
}

let ownMark: string | undefined;

/** Digits that tell this process from any other with its id, or none. */
export function ownStart(): string {
  return (ownMark ??= process.platform === "win32" ? openOwnPipe() : statusOf(process.pid).started);
}

/** In doubt, it is. */
export function isRunning(pid: number, started = ""): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (systemCode(error) === "ESRCH") return false;
  }
  if (process.platform === "win32") return started === "" || hasPipe(pid, started);
  const now = statusOf(pid);
  return now.state !== "Z" && (started === "" || now.started === "" || now.started === started);
}
