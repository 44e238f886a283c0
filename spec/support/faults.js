// Intercepts every call that changes the file system, in its synchronous, callback and promise forms.
import fs from "node:fs";
import promises from "node:fs/promises";

const probe = await promises.open(process.execPath);
const fileHandle = Object.getPrototypeOf(probe);
await probe.close();

const CALLS = [
  [fs, { writeSync: "write", ftruncateSync: "write", fsync: "sync", fsyncSync: "sync", renameSync: "rename" }],
  [fs, { openSync: "create", mkdirSync: "create", unlinkSync: "remove", rmSync: "remove", rmdirSync: "remove" }],
  [promises, { rename: "rename", link: "rename", open: "create", mkdir: "create" }],
  [promises, { rm: "remove", rmdir: "remove", unlink: "remove" }],
  [fileHandle, { write: "write", writev: "write", truncate: "write", sync: "sync", datasync: "sync" }],
];

function changesNothing(name, [first, second]) {
  if (name === "writeSync") return first <= 2;
  return name.startsWith("open") && !/^[wa]/.test(second);
}

/** The arguments of a write, changed to write only its first half. Other calls keep theirs. */
function halved(name, args) {
  const at = { writeSync: 3, write: 2 }[name];
  return at === undefined ? args : args.with(at, Math.ceil(args[at] / 2));
}

function failed(owner, name, args, code) {
  const error = Object.assign(new Error(`${code}: injected`), { code });
  if (owner !== fs) return Promise.reject(error);
  if (name === "fsync") return process.nextTick(args[1], error);
  throw error;
}

/**
 * Asks `decide(kind)` before each call. It gives nothing to let the call be, an error code to fail it, "short" to
 * write half, or "kill" to die halfway through. Returns a function that ends the interception.
 */
export function interceptChanges(decide) {
  const restore = [];
  for (const [owner, kinds] of CALLS) {
    for (const [name, kind] of Object.entries(kinds)) {
      const original = owner[name];
      restore.push(() => (owner[name] = original));
      owner[name] = function (...args) {
        const fault = changesNothing(name, args) ? undefined : decide(kind);
        if (fault === undefined) return original.apply(this, args);
        if (fault === "short") return original.apply(this, halved(name, args));
        if (fault !== "kill") return failed(owner, name, args, fault);
        const die = () => process.kill(process.pid, "SIGKILL");
        if (name === "write") return original.apply(this, halved(name, args)).then(die);
        if (name === "writeSync") original.apply(this, halved(name, args));
        return die();
      };
    }
  }
  return () => restore.forEach((undo) => undo());
}

export const openDescriptors = () => fs.readdirSync("/dev/fd").length;
