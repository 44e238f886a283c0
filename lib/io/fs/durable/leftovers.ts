import fs from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { abridge } from "../../../array/text.js";
import { isRunning } from "../processes.js";

const TEMPORARY = /^\..*\.(\d+)-[a-z\d]*\.partial$/;
const NAMES_SHOWN = 3;
/** A folder with more entries is listed only once, or filling it would take quadratic time. */
const FEW_ENTRIES = 100;

/** Large folders that were listed, and leftovers that were mentioned. */
const seen = new Set<string>();

/** Warns of what dead writers left beside `output`. It stays: its writer may be alive on another machine. */
export async function mentionLeftovers(output: string, onWarning?: (message: string) => void): Promise<void> {
  const folder = dirname(resolve(output));
  if (seen.has(folder)) return;
  const names = await fs.readdir(folder).catch((): string[] => []);
  if (names.length > FEW_ENTRIES) seen.add(folder);
  const left = names.filter((name) => {
    const pid = TEMPORARY.exec(name)?.[1];
    return pid !== undefined && !seen.has(join(folder, name)) && !isRunning(Number(pid));
  });
  if (left.length === 0) return;
  for (const name of left) seen.add(join(folder, name));
  const what = `holds unfinished output of a writer that died (${abridge(left, NAMES_SHOWN)})`;
  const rescue = 'if it is the only copy of a packed recording, "rawarray repair FILE -o OUT.ra" saves what it holds';
  onWarning?.(
    `${dirname(output)}: ${what}; ${rescue}; otherwise remove it, unless another machine is still writing there`,
  );
}
