// A lock is a folder. A process adds a claim under a name of its own and holds the lock if it then sees no other
// live claim. No name is used twice, so removing a dead process's claim can never remove a live one.
// The calls are synchronous so that they also work while the process exits.
import fs from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join } from "node:path";
import { asRawArrayError, RawArrayError, systemCode } from "../../array/errors.js";
import { removeNow, sleepNow } from "./durable/entries.js";
import { isRunning, ownStart } from "./processes.js";

export interface Lock {
  /** The holder may keep files here. Those it leaves are there for the next holder. */
  readonly folder: string;
  release(): void;
}

interface Claim {
  name: string;
  pid: number;
  /** Tells a process from an earlier one with the same id. Empty where the system does not say. */
  started: string;
  host: string;
}

const CLAIM = /^claim_(\d+)_(\d*)_[a-z\d]*_(.*)$/;
const ATTEMPTS = 4;

/** The lock of the file at this real path. */
export const lockBeside = (path: string): string => join(dirname(path), `.${basename(path)}.lock`);

const thisHost = (): string => hostname().replace(/[^\w.-]/g, "-");

/** A process on another machine cannot be asked, so it counts as alive. */
const isAlive = ({ pid, started, host }: Claim): boolean => host !== thisHost() || isRunning(pid, started);

function claimsIn(folder: string): Claim[] {
  return fs.readdirSync(folder).flatMap((name) => {
    const match = CLAIM.exec(name);
    return match ? [{ name, pid: Number(match[1]), started: match[2], host: match[3] }] : [];
  });
}

function holderOf(folder: string): Claim | undefined {
  try {
    return claimsIn(folder).find(isAlive);
  } catch {
    return undefined;
  }
}

/** Whether a live process holds the lock. */
export const isLocked = (folder: string): boolean => holderOf(folder) !== undefined;

/** Fails with IN_USE if a live process is writing to the file, which would lose its rows if it were replaced. */
export function checkUnlocked(file: string): void {
  if (fs.existsSync(file)) checkFree(lockBeside(fs.realpathSync(file)), file);
}

/** Fails with IN_USE, naming `file`, if a live process holds the lock. */
export function checkFree(folder: string, file: string): void {
  const holder = holderOf(folder);
  if (holder) throw inUse(holder, folder, file);
}

function withdraw(folder: string, name: string): void {
  removeNow(join(folder, name));
  try {
    fs.rmdirSync(folder);
  } catch {
    // It holds another's claim, or files for the next holder.
  }
}

/** False if the last holder removed the folder just then. */
function addClaim(folder: string, name: string): boolean {
  try {
    fs.mkdirSync(folder);
  } catch (error) {
    if (systemCode(error) !== "EEXIST") throw error;
  }
  try {
    fs.closeSync(fs.openSync(join(folder, name), "wx"));
    return true;
  } catch (error) {
    if (systemCode(error) !== "ENOENT") throw error;
    return false;
  }
}

function liveRival(folder: string, ownName: string): Claim | undefined {
  for (const claim of claimsIn(folder)) {
    if (claim.name === ownName) continue;
    if (isAlive(claim)) return claim;
    removeNow(join(folder, claim.name));
  }
  return undefined;
}

function inUse(rival: Claim | undefined, folder: string, file?: string): RawArrayError {
  const isRemote = rival !== undefined && rival.host !== thisHost();
  const isOurs = rival?.pid === process.pid && !isRemote;
  const holder = isOurs ? "another handle in this process" : rival ? `process ${rival.pid}` : "another process";
  const ifDead = rival && !isOurs ? ` or, if it has died, remove ${join(folder, rival.name)}` : "";
  const wayOut = `${isRemote ? ` on ${rival.host}` : ""}; try again once that is done with it${ifDead}`;
  return new RawArrayError("IN_USE", `is in use by ${holder}${wayOut}`, { file });
}

/** Takes the lock or fails with IN_USE, naming `file`. */
export function acquireLock(folder: string, file?: string): Lock {
  let rival: Claim | undefined;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    // Two that claim at the same moment both step back, for different lengths of time.
    if (attempt > 0) sleepNow(Math.random() * 4 * attempt);
    const unique = Math.random().toString(36).slice(2);
    const name = `claim_${process.pid}_${ownStart()}_${unique}_${thisHost()}`;
    try {
      if (!addClaim(folder, name)) continue;
      rival = liveRival(folder, name);
      if (!rival) return { folder, release: () => withdraw(folder, name) };
      withdraw(folder, name);
    } catch (error) {
      if (fs.existsSync(folder)) withdraw(folder, name);
      throw asRawArrayError(error, file);
    }
  }
  throw inUse(rival, folder, file);
}
