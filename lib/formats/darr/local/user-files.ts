import fs from "node:fs/promises";
import { join } from "node:path";
import { invalid, RawArrayError } from "../../../array/errors.js";
import { copyMetadata, mergeMetadata, type MetadataValue } from "../../../array/metadata.js";
import { digestOf } from "../../../stream/bytes/sha256.js";
import { encodeJson, isJsonObject, parseJson } from "../json.js";
import { isOwnName, isScratchName } from "../names.js";
import { decodeText } from "../text.js";
import { exists, writeFileAtomically } from "../../../io/fs/durable/atomic.js";
import { onFile, withFileSource } from "../../../io/fs/file-source.js";
import { streamBytes } from "../../../io/source.js";
import type { FileTurns, UserFiles } from "../../../edit/local.js";
import { bytesOf } from "../../../array/bytes.js";
import { unlink } from "../../../io/fs/durable/entries.js";
import { isFileManagerNote } from "../../../io/litter.js";

const sha256Of = (path: string): Promise<string> => withFileSource(path, (source) => digestOf(streamBytes(source)));

async function* filesUnder(folder: string, prefix = ""): AsyncGenerator<string> {
  for (const name of (await fs.readdir(join(folder, prefix))).sort()) {
    const path = join(folder, prefix, name);
    if (isScratchName(name)) continue;
    if ((await fs.lstat(path)).isDirectory()) yield* filesUnder(folder, `${prefix}${name}/`);
    else if ((await fs.stat(path).catch(() => undefined))?.isFile()) yield prefix + name;
  }
}

/** `folder` is the real path of the darr folder that a handle has open. */
export function userFiles(turns: FileTurns, folder: string): UserFiles {
  const { options, name: file } = turns;

  function pathOf(name: string): string {
    if (typeof name === "string" && /^[^/\\:\0]+$/.test(name) && !/^\.\.?$/.test(name)) return join(folder, name);
    throw invalid(`"${name}" is not the plain name of a file in the folder`, file);
  }

  async function reading<Result>(name: string, decode: (bytes: Uint8Array, path: string) => Result): Promise<Result> {
    const path = pathOf(name);
    return turns.read(() => onFile(path, async () => decode(await fs.readFile(path), path)));
  }

  async function changing(name: string, change: (path: string) => Promise<void>): Promise<void> {
    const path = pathOf(name);
    // Windows ignores dots and spaces at the end of a name.
    if (isOwnName(name.replace(/[. ]+$/, ""))) {
      throw new RawArrayError("READ_ONLY", `${name} belongs to the array and is protected; choose another name`, {
        file,
      });
    }
    await turns.changes().inTurn(() => onFile(path, () => change(path)));
  }

  async function replace(path: string, bytes: Uint8Array, overwrite?: boolean): Promise<void> {
    // A link could lead to one of the array's files.
    if (overwrite && (await fs.lstat(path).catch(() => undefined))?.isSymbolicLink()) await fs.unlink(path);
    await writeFileAtomically(path, (sink) => sink.append(bytes), { overwrite });
  }

  const jsonOf = (value: MetadataValue): Uint8Array =>
    encodeJson(copyMetadata({ value }, options).value ?? null, options);

  return {
    list: () =>
      turns.read(() =>
        onFile(file, async () =>
          (await fs.readdir(folder)).filter((name) => !isOwnName(name) && !isFileManagerNote(name)).sort(),
        ),
      ),
    readBytes: (name) => reading(name, (bytes) => new Uint8Array(bytes)),
    async writeBytes(name, bytes, { overwrite } = {}) {
      if (!ArrayBuffer.isView(bytes)) throw invalid("expected a typed array", file);
      const copy = new Uint8Array(bytesOf(bytes));
      await changing(name, (path) => replace(path, copy, overwrite));
    },
    readText: (name) => reading(name, decodeText),
    readJson: (name) => reading(name, (bytes, path) => parseJson(bytes, options, path)),
    async writeText(name, text, { overwrite } = {}) {
      if (typeof text !== "string") throw invalid("the text must be a string", file);
      await changing(name, (path) => replace(path, new TextEncoder().encode(text), overwrite));
    },
    async writeJson(name, value, { overwrite } = {}) {
      const bytes = jsonOf(value);
      await changing(name, (path) => replace(path, bytes, overwrite));
    },
    async updateJson(name, entries) {
      const copy = copyMetadata(entries, options);
      await changing(name, async (path) => {
        const current = (await exists(path)) ? parseJson(await fs.readFile(path), options, path) : {};
        if (!isJsonObject(current)) throw new RawArrayError("MISMATCH", "holds no JSON object to add entries to");
        await replace(path, jsonOf(mergeMetadata(current, copy)), true);
      });
    },
    async delete(name) {
      let wasThere = false;
      await changing(name, async (path) => {
        wasThere = await exists(path);
        if (wasThere) await unlink(path);
      });
      return wasThere;
    },
    async sha256() {
      const sums: [string, string][] = [];
      const sum = async (): Promise<void> => {
        for await (const path of filesUnder(folder)) sums.push([path, await sha256Of(join(folder, path))]);
      };
      await Promise.all([turns.flush(), turns.read(() => onFile(file, sum))]);
      return Object.fromEntries(sums);
    },
  };
}
