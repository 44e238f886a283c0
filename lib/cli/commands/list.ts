import { list, type ListEntry, type ListResult } from "../../archive/list.js";
import { defineCommand } from "../command.js";
import { inputOptions, JSON_FLAG, SOURCE_FLAGS } from "../common-flags.js";
import { counted, formatBytes } from "../text.js";

function savingOf(bytes: number, storedBytes: number): string {
  return bytes > 0 ? `${Math.round(100 * (1 - storedBytes / bytes))}%` : "-";
}

const row = (size: string, stored: string, saved: string, back: string, modified: string, path: string): string =>
  `${size.padStart(8)}  ${stored.padStart(8)}  ${saved.padStart(5)}  ${back.padEnd(12)}  ${modified.padEnd(16)}  ${path}`;

function describeEntry({
  path,
  kind,
  size = 0,
  storedBytes = 0,
  restores = "identical",
  modified,
  target,
  note,
}: ListEntry): string {
  const time = modified?.slice(0, 16).replace("T", " ") ?? "-";
  if (kind === "skipped") return row("-", "-", "-", "nothing", time, `${path} (${note})`);
  if (kind !== "file") return row("-", "-", "-", kind, time, kind === "link" ? `${path} -> ${target}` : `${path}/`);
  if (restores === "nothing") return row(formatBytes(size), "missing", "-", restores, time, path);
  return row(formatBytes(size), formatBytes(storedBytes), savingOf(size, storedBytes), restores, time, path);
}

function describeTotal({ archive, restores, files, bytes, storedBytes, ratio }: ListResult): string {
  if (restores === "values") return `${archive}: holds values and no original file; "rawarray info" describes them`;
  const sizes = `${formatBytes(bytes)} stored in ${formatBytes(storedBytes)}, ${savingOf(bytes, storedBytes)} saved, ratio ${ratio.toFixed(2)}`;
  return `${counted(files, "file")}, ${sizes}; restores: ${restores}`;
}

export default defineCommand({
  arguments: ["ARCHIVE"],
  description: `Lists the originals in an RA file, in the archive of a tree, or in a folder within one. For each it gives the size, the size in the archive, and what comes back. Times are in UTC. Files that share an RA file share its size in proportion.
It reads only the archive's list. "rawarray verify" checks that the files do come back.`,
  examples: ["rawarray list archive", "rawarray list archive/2026-01 --json", "rawarray list series.ra"],
  flags: { ...JSON_FLAG, ...SOURCE_FLAGS },
  async run([archive], flags, terminal) {
    const result = await list(archive, inputOptions(flags, terminal));
    if (flags.json) {
      terminal.printJson(result);
      return 0;
    }
    if (result.entries.length > 0) terminal.print(row("size", "stored", "saved", "comes back", "modified", "path"));
    for (const entry of result.entries) terminal.print(describeEntry(entry));
    terminal.print(describeTotal(result));
    return 0;
  },
});
