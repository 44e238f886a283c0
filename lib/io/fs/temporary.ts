import fs from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A path for scratch files to lie beside, where there is no output to use. On Linux /tmp is often held in memory. */
export async function temporaryPlace(): Promise<string> {
  const isChosen = process.platform !== "linux" || tmpdir() !== "/tmp" || process.env.TMPDIR;
  const folder = isChosen ? tmpdir() : await fs.access("/var/tmp", fs.constants.W_OK).then(() => "/var/tmp", tmpdir);
  return join(folder, "rawarray");
}
