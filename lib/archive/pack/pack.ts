// The archiver. A file, a folder of frames and a tree go the same way:
//
//   walk -> group -> plan -> store -> restore and compare -> commit -> remove the original, if asked to
//
// pack-file.ts takes one input to one RA file. pack-tree.ts takes a tree to a folder of them, under one manifest.
import { invalid } from "../../array/errors.js";
import { checkOptions, warnOfSlips } from "../../array/options.js";
import { identityOf } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import { type Input, localPathOf } from "../../ops/input/open-input.js";
import { withWarnings } from "../../stream/warnings.js";
import { findTree } from "../catalogue/tree.js";
import { failedInPart } from "../entry.js";
import type { TreePlan } from "./dry-run.js";
import type { PackOptions } from "./options.js";
import { packFile, type PackResult } from "./pack-file.js";
import type { TreePackResult } from "./summary.js";

const TREE_OPTIONS = { all: "--all", copy: "--copy", exclude: "--exclude", dryRun: "--dry-run" } as const;

/** @internal */
export function checkPackOptions(options: PackOptions): void {
  const name = (Object.keys(TREE_OPTIONS) as (keyof typeof TREE_OPTIONS)[]).find((key) => options[key]);
  if (name && !options.recursive)
    throw invalid(`${TREE_OPTIONS[name]} (${name}) is for a whole tree, so it needs -r (recursive: true)`);
  if (options.remove && options.verify === false)
    throw invalid("--rm (remove: true) removes only what has been read back, so it does not go with --no-verify");
}

/** @internal Whether the call gives a tree's archive another amount of parity. */
export async function isAboutParity(input: Input, output: string, options: PackOptions): Promise<boolean> {
  const path = localPathOf(input);
  if (options.parity === undefined || path === undefined || typeof output !== "string") return false;
  return (await identityOf(path)) === (await identityOf(output)) && (await findTree(path, options)) !== undefined;
}

/** @internal `pack` of a tree, with what could not be packed in the result. */
export async function packWholeTree(
  input: Input,
  output: string,
  given: PackOptions,
): Promise<TreePackResult | TreePlan> {
  checkPackOptions(given);
  const options = withWarnings(given);
  const path = localPathOf(input);
  if (path === undefined || typeof output !== "string" || localPathOf(output) !== output || isPipe(output))
    throw invalid("a tree and its archive are folders on this machine");
  if (await isAboutParity(input, output, options)) return (await import("./protect.js")).protectTree(path, options);
  if (options.dryRun) return (await import("./dry-run.js")).dryRun(path, output, options);
  return (await import("./pack-tree.js")).packTree(path, output, options);
}

/** Says what packing a tree would do, save and take, and writes nothing. */
export function pack(
  input: Input,
  output: string,
  options: PackOptions & { recursive: true; dryRun: true },
): Promise<TreePlan>;
/**
 * Mirrors a tree as a folder: files with pixels become RA files, the rest is copied, and a manifest lists it all.
 * Run again, it resumes, and adds what is new. What the archive holds stays, also once its original is gone.
 * @example const { copied } = await pack("raw", "archive", { recursive: true, parity: 5 });
 */
export function pack(input: Input, output: string, options: PackOptions & { recursive: true }): Promise<TreePackResult>;
/**
 * Archives any file, or a folder of frames, as an RA file from which `unpack` gives the original back.
 * The archive appears only once it has been read back and compared.
 * @example const { restores } = await pack("scan.tif", "scan.ra", { codec: "max" });
 */
export function pack(input: Input, output: string, options?: PackOptions): Promise<PackResult>;
export async function pack(
  input: Input,
  output: string,
  options: PackOptions = {},
): Promise<PackResult | TreePackResult | TreePlan> {
  warnOfSlips("pack", options);
  checkOptions(options, 'pack(input, output, { codec: "max" })');
  checkPackOptions(options);
  if (!options.recursive && !(await isAboutParity(input, output, options))) return packFile(input, output, options);
  const result = await packWholeTree(input, output, options);
  if ("dryRun" in result || result.failed.length === 0) return result;
  throw failedInPart(result.failed, "IO", "is packed", result.input);
}
