import fs from "node:fs";
import { warnOfSlips } from "../array/options.js";
import { type ArrayInfo, describeArray } from "../ops/info.js";
import { type Input, type InputOptions, localPathOf } from "../ops/input/open-input.js";
import { withWarnings } from "../stream/warnings.js";

/** An archive is described as the bytes of all its files. */
async function describeTree(input: Input, options: InputOptions): Promise<ArrayInfo | undefined> {
  const { Catalogue, findTreeUnlessArray } = await import("./catalogue/catalogue.js");
  const tree = await findTreeUnlessArray(input, options);
  if (!tree) return undefined;
  const { listCatalogue } = await import("./list.js");
  const listed = await listCatalogue(Catalogue.ofTree(tree, String(input), options), withWarnings(options));
  const { archive: name, restores, files, bytes, storedBytes, entries } = listed;
  const count = (wanted: string): number => entries.filter(({ kind }) => kind === wanted).length;
  const packed = entries.filter((entry) => entry.packed).length;
  return {
    name,
    format: "tree",
    holds: "files",
    dtype: "uint8",
    shape: [bytes],
    arrayBytes: bytes,
    fileBytes: storedBytes,
    restores,
    details: {
      tree: tree.scope === "." ? tree.name : `${tree.name}/${tree.scope}`,
      files,
      packed,
      copied: files - packed,
      folders: count("folder") + 1,
      links: count("link"),
      skipped: count("skipped"),
      parity: tree.parity,
      ...(tree.isUnfinished && { unfinished: true }),
      ...(tree.list !== "sound" && { manifest: "damaged" }),
    },
  };
}

/**
 * Describes an array from its headers, without reading its values where the format allows that. Of a tree's archive,
 * it gives a summary.
 * @example const { dtype, shape, metadata } = await info("scan.ra");
 */
export async function info(input: Input, options: InputOptions = {}): Promise<ArrayInfo> {
  warnOfSlips("info", options);
  const path = localPathOf(input);
  // A file is by far the commonest, and must not wait for the code that reads trees.
  const isFile = path !== undefined && fs.existsSync(path) && fs.statSync(path).isFile();
  return (!isFile && (await describeTree(input, options))) || describeArray(input, options);
}
