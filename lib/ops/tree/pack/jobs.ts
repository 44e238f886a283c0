// Which of a tree's files are worth trying to pack, and which of those belong together.
import { join } from "node:path";
import { asRawArrayError, bareMessageOf, throwIfAborted } from "../../../array/errors.js";
import { isPackedCodec } from "../../../codecs/names.js";
import { FORMATS } from "../../../formats/all.js";
import { detectFile } from "../../../formats/detect.js";
import type { Format } from "../../../formats/format.js";
import { localFolder, withFileSource } from "../../../io/fs/file-source.js";
import { hasStrayBytes } from "../../../io/fs/names.js";
import { withInput } from "../../input/open-input.js";
import type { TreeOptions } from "../archive.js";
import { nameIn, parentOf, pathIn, type TreeEntry } from "../manifest.js";
import { together } from "../together.js";

/** Why a file is copied, in words that the summary can count: the cause is kept, and the way out is not. */
export function noteFor(error: unknown): string {
  const failure = asRawArrayError(error);
  const cause = bareMessageOf(failure)
    .split("; ")[0]
    .replace(/^is damaged: /, "");
  const isDamage = failure.code === "CORRUPT" || failure.code === "TRUNCATED";
  return failure.code === "LOSSY" ? cause : `${isDamage ? "is damaged" : "could not be packed"}: ${cause}`;
}

/** A file's format, or why it is not packed. */
async function classify(path: string, { limits, signal }: TreeOptions): Promise<Format | string> {
  if (hasStrayBytes(path)) return "has a path that is not UTF-8";
  const format = await withFileSource(path, (source) => detectFile(source, FORMATS));
  if (!format) return "is in no format that rawarray reads";
  const opening = { limits, signal, headerOnly: true, onWarning: () => {} };
  const codec = format.markParity && (await withInput(path, opening, async ({ storage }) => storage?.codec));
  return codec && isPackedCodec(codec) ? "is a packed RA file already" : format;
}

/** The files for each RA file. Every other file gets its note. */
export async function planJobs(root: string, files: TreeEntry[], options: TreeOptions): Promise<TreeEntry[][]> {
  const formats = new Map<TreeEntry, Format>();
  async function sort(entry: TreeEntry): Promise<void> {
    const found = await classify(join(root, entry.path), options).catch(noteFor);
    if (typeof found === "string") entry.note = found;
    else formats.set(entry, found);
  }
  await together(files, sort, options);
  const alone = new Map(files.filter((entry) => formats.has(entry)).map((entry) => [entry.path, entry]));
  const series: TreeEntry[][] = [];
  for (const format of FORMATS.filter(({ groupSeries }) => groupSeries)) {
    const byFolder = new Map<string, string[]>();
    for (const { path } of files.filter((entry) => formats.get(entry) === format)) {
      if (!byFolder.get(parentOf(path))?.push(nameIn(path))) byFolder.set(parentOf(path), [nameIn(path)]);
    }
    for (const [folder, names] of byFolder) {
      const grouping = { ...options, formats: FORMATS, onWarning: () => {} };
      const groups = await format.groupSeries?.(localFolder(join(root, folder)), names, grouping).catch(() => []);
      throwIfAborted(options.signal, root);
      for (const group of (groups ?? []).filter(({ length }) => length > 1)) {
        const paths = group.map((name) => pathIn(folder, name)).sort();
        series.push(paths.flatMap((path) => alone.get(path) ?? []));
        for (const path of paths) alone.delete(path);
      }
    }
  }
  return [...series, ...[...alone.values()].map((entry) => [entry])];
}
