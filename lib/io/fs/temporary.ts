import fs from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ScratchFile } from "./scratch-file.js";

/** A scratch file for an input, and the bytes that are free beside it. On Linux /tmp is often held in memory. */
export async function openTemporary(): Promise<{ file: ScratchFile; freeBytes: number }> {
  async function openIn(folder: string): ReturnType<typeof openTemporary> {
    const free = await fs.statfs(folder).then(({ bavail, bsize }) => bavail * bsize, () => Infinity);
    return { file: await ScratchFile.open(join(folder, "rawarray-input")), freeBytes: free };
  }
  if (process.platform !== "linux" || tmpdir() !== "/tmp" || process.env.TMPDIR) return openIn(tmpdir());
  return openIn("/var/tmp").catch(() => openIn(tmpdir()));
}
