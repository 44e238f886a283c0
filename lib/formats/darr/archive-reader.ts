import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { listTar, type TarEntry as Entry } from "../../compression/archives/tar-index.js";
import { isLitter } from "../../io/litter.js";
import type { ByteSource, Folder } from "../../io/source.js";
import type { ArrayReader, ReaderOptions, Wrapper } from "../../stream/reader.js";
import type { FileRuns, Run } from "../../stream/runs.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, isOwnName, METADATA_FILE, VALUES_FILE, VALUES_FOLDER } from "./names.js";
import { openDarr } from "./reader.js";

const MAX_ARRAY_FILES = 10_000;
const MAX_OTHER_FILES = 100;
const ARRAY_FILES = [DESCRIPTION_FILE, METADATA_FILE, VALUES_FILE];
const SHORT_NAMES = { gzip: "gz", bzip2: "bz2", xz: "xz" };

/** Nothing is ever unpacked, but an archive with such a name was made to do harm and is not to be believed. */
function safePath(name: string): string {
  const parts = name.split(/[\\/]/);
  if (/^([\\/]|[a-z]:[\\/])/i.test(name) || parts.includes("..")) {
    throw new RawArrayError("CORRUPT", `its member ${JSON.stringify(name)} would land outside its folder`);
  }
  return parts.filter((part) => part !== "" && part !== ".").join("/");
}

/** Goes through the whole archive, since members come in any order. */
async function scan(
  tar: ByteSource,
  options: ReaderOptions,
): Promise<{ entries: Map<string, Entry>; otherFiles: string[] }> {
  const entries = new Map<string, Entry>();
  const otherFiles: string[] = [];
  for await (const entry of listTar(tar, options)) {
    throwIfAborted(options.signal);
    const path = safePath(entry.path);
    checkLimit("maxDecompressedBytes", entry.size, `the size in bytes of ${JSON.stringify(path)}`, options);
    const name = path.slice(path.lastIndexOf("/") + 1);
    const isOther = entry.kind !== "folder" && !isOwnName(name) && !isLitter(name);
    if (isOther && otherFiles.length < MAX_OTHER_FILES) otherFiles.push(path);
    if (!ARRAY_FILES.includes(name)) continue;
    if (entries.set(path, entry).size > MAX_ARRAY_FILES) throw manyArrays("thousands of arrays");
  }
  return { entries, otherFiles };
}

function manyArrays(which: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `holds ${which}; unpack it with "tar -xf" and open one of the folders`);
}

/** The array's folder in the archive, ending in a slash unless it is the top. */
function findRoot(entries: Map<string, Entry>): string {
  const described = [...entries.keys()].filter((path) => path.endsWith(DESCRIPTION_FILE));
  const folders = described.map((path) => {
    const folder = path.slice(0, -DESCRIPTION_FILE.length);
    const parent = folder.replace(/[^/]*\/$/, "");
    const isPart = [VALUES_FOLDER, INDICES_FOLDER].every((part) => entries.has(`${parent}${part}/${DESCRIPTION_FILE}`));
    return isPart ? parent : folder;
  });
  const [first, ...rest] = folders.sort();
  if (first === undefined)
    throw new RawArrayError("UNKNOWN_FORMAT", `is an archive with no darr array (no ${DESCRIPTION_FILE}) in it`);
  const other = rest.find((folder) => !folder.startsWith(first));
  if (other !== undefined) throw manyArrays(`more than one array (${first} and ${other})`);
  return first;
}

function archiveFolder(name: string, entries: Map<string, Entry>, root: string): Folder {
  return {
    name,
    async open(path) {
      const entry = entries.get(root + path);
      if (!entry) return undefined;
      const file = `${name}/${path}`;
      if (entry.kind !== "file") {
        throw new RawArrayError("UNSUPPORTED", 'is not a regular file; archive the folder again with "tar -h"', {
          file,
        });
      }
      return entry.open(file);
    },
  };
}

async function* runsInTar(runs: FileRuns["runs"], entry: Entry | undefined): AsyncGenerator<Run> {
  const { position } = entry ?? {};
  for await (const run of runs)
    yield position === undefined
      ? { ...run, recipe: { compression: "holes" } }
      : { ...run, position: position + run.position };
}

/** Opens the array in a tar, without unpacking it. */
export async function openDarrArchive(
  source: ByteSource,
  options: ReaderOptions & { wrapper?: Wrapper } = {},
): Promise<ArrayReader> {
  try {
    const { entries, otherFiles } = await scan(source, options);
    const root = findRoot(entries);
    const reader = await openDarr(archiveFolder(source.name, entries, root), options);
    return {
      ...reader,
      otherFiles,
      async *runs() {
        for await (const { file, runs } of reader.runs?.() ?? [])
          yield { runs: runsInTar(runs, entries.get(root + file)) };
      },
      details: { ...reader.details, archive: options.wrapper ? SHORT_NAMES[options.wrapper] : "none" },
      close: () => reader.close().finally(() => source.close()),
    };
  } catch (error) {
    throw asRawArrayError(error, source.name);
  }
}
