import type { Metadata } from "../array/metadata.js";
import { localFolder } from "../io/fs/file-source.js";
import { RawArrayError } from "../array/errors.js";
import { type Flags, wrongCall } from "./command.js";

export const METADATA_FLAG = {
  metadata: { value: "FILE", help: "Add the entries of this JSON file to the metadata." },
} as const satisfies Flags;

/** The library's `metadata` option for `--metadata` and `--no-metadata`. */
export async function metadataOption(flags: {
  metadata?: string;
  "no-metadata"?: true;
}): Promise<Metadata | false | undefined> {
  const { metadata: file, "no-metadata": isLeftOut } = flags;
  if (file === undefined) return isLeftOut && false;
  if (isLeftOut) throw wrongCall("give either --metadata or --no-metadata, not both");
  const { readJsonObject } = await import("../formats/darr/json.js");
  const entries = await readJsonObject(localFolder(""), file);
  if (entries) return entries;
  throw new RawArrayError("NOT_FOUND", "no such file", { file });
}
