// For the specs of archives: what is on disk, found without the library.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { encodeRa } from "../../dist/index.js";
import { interceptChanges } from "../support/faults.js";
import { seededRandom, sha256 } from "../support/helpers.js";

export const MANIFEST = "rawarray-manifest.txt";
export const quietly = { onWarning() {} };

export function write(path, bytes, options) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, bytes, options);
  return path;
}

/** A bare RA file that packs well, and differs with each seed. */
export function picture(seed, side = 90) {
  const random = seededRandom(seed);
  const data = Uint16Array.from({ length: side * side }, (_, index) => 1000 + seed + (index % side) + 4 * random());
  return encodeRa({ dtype: "uint16", shape: [side, side], data });
}

/** The SHA-256 of each file below a folder, by its path. */
export function filesIn(folder) {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true }).sort() : [];
  const files = names.filter((name) => fs.lstatSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, sha256(fs.readFileSync(join(folder, name)))]));
}

export function flipBit(path, at = fs.statSync(path).size >> 1) {
  const bytes = fs.readFileSync(path);
  bytes[at] ^= 1;
  fs.writeFileSync(path, bytes);
}

/** A lock whose holder has died is free. Ours lives on, so its claims are taken away. */
function dropClaims(folder) {
  for (const name of fs.readdirSync(folder, { recursive: true }))
    if (/(^|\/)claim_\d+_/.test(name)) fs.rmSync(join(folder, name));
}

/**
 * Runs `work` with its change number `at` failing. If it `dies`, half of that write happens and no change after it, as
 * under a kill. Gives the result or the error, and how many changes were tried.
 */
export async function withFault(folder, { at, dies }, work) {
  let count = 0;
  // Node keeps hold of some calls as they are when it first needs them.
  let isOver = false;
  const stop = interceptChanges((kind) => {
    if (isOver) return undefined;
    const number = count++;
    if (number === at && dies && kind === "write") return "short";
    return number === at || (dies && number > at) ? "EIO" : undefined;
  });
  const outcome = await work().then(
    (result) => ({ result }),
    (error) => ({ error }),
  );
  stop();
  isOver = true;
  dropClaims(folder);
  return { ...outcome, count };
}
