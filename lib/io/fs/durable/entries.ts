// Renaming and removing where an open file allows neither, as on Windows and its shares.
// A virus scanner or a reader holds a file only for a moment, so these calls wait for it.
import fs from "node:fs";
import { RawArrayError, systemCode } from "../../../array/errors.js";
import { changeMode } from "../access.js";

/** In milliseconds: about two and a half seconds in all. */
const PAUSES = [5, 10, 25, 50, 100, 200, 400, 800, 800];

/** How long to wait before the next attempt. Throws if there is to be none. */
function pauseAfter(cause: unknown, attempt: number): number {
  const code = systemCode(cause) ?? "";
  if (!(process.platform === "win32" ? ["EBUSY", "EPERM", "EACCES"] : ["EBUSY", "ETXTBSY"]).includes(code)) throw cause;
  if (attempt < PAUSES.length) return PAUSES[attempt];
  const message = `cannot be replaced or removed (${code}); close whatever has it open, and check that it is not read-only`;
  throw new RawArrayError("IO", message, { cause });
}

export function sleepNow(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

async function patiently(change: () => Promise<void>): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await change();
    } catch (error) {
      const pause = pauseAfter(error, attempt);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
}

function patientlyNow(change: () => void): void {
  for (let attempt = 0; ; attempt++) {
    try {
      return change();
    } catch (error) {
      sleepNow(pauseAfter(error, attempt));
    }
  }
}

export const rename = (from: fs.PathLike, to: fs.PathLike): Promise<void> =>
  patiently(() => fs.promises.rename(from, to));
export const renameNow = (from: fs.PathLike, to: fs.PathLike): void => patientlyNow(() => fs.renameSync(from, to));
export const unlink = (path: string): Promise<void> => patiently(() => fs.promises.unlink(path));
export const removeEmptyFolder = (path: string): Promise<void> => patiently(() => fs.promises.rmdir(path));

/** Removes a file, or a folder with all that is in it, if it is there. */
export const remove = (path: string): Promise<void> =>
  patiently(() => fs.promises.rm(path, { recursive: true, force: true }));
export const removeNow = (path: string): void => patientlyNow(() => fs.rmSync(path, { recursive: true, force: true }));

/** Gives `path` the permissions of what it is to replace. */
export function keepMode(old: string, path: string): void {
  const mode = fs.statSync(old, { throwIfNoEntry: false })?.mode;
  if (mode !== undefined) changeMode(path, mode);
}
