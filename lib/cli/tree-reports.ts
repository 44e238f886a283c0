// What the commands print about a whole tree.
import { abridge } from "../array/text.js";
import type { TreeDifferences } from "../ops/tree/diff-tree.js";
import type { TreeNote } from "../ops/tree/manifest.js";
import type { TreePackResult } from "../ops/tree/summary.js";
import { counted, formatBytes, inTermsOfFlags } from "./text.js";

const MOST_REASONS_SHOWN = 12;
const NAMES_SHOWN = 3;

const describeNotes = (notes: TreeNote[]): string[] =>
  notes.map(({ path, reason }) => `  ${path}: ${inTermsOfFlags(reason)}`);

export const describeFailures = (failed: TreeNote[] = []): string[] =>
  failed.length > 0 ? [`FAILED for ${failed.length} of its entries:`, ...describeNotes(failed)] : [];

const someOf = (paths: string[]): string => abridge(paths, NAMES_SHOWN);

const bytesIn = (files: TreePackResult["copied"]): number => files.reduce((sum, { bytes }) => sum + bytes, 0);

/** A line for each reason, with damage first and then the most bytes. */
function describeCopies(copied: TreePackResult["copied"]): string[] {
  const byReason = new Map<string, TreePackResult["copied"]>();
  for (const file of copied) if (!byReason.get(file.reason)?.push(file)) byReason.set(file.reason, [file]);
  const isDamage = (reason: string): number => Number(reason.startsWith("is damaged"));
  const lines = [...byReason]
    .sort(([a, ofA], [b, ofB]) => isDamage(b) - isDamage(a) || bytesIn(ofB) - bytesIn(ofA))
    .map(
      ([reason, files]) =>
        `  ${someOf(files.map(({ path }) => path))} (${formatBytes(bytesIn(files))}): ${inTermsOfFlags(reason)}`,
    );
  const unshown = lines.splice(MOST_REASONS_SHOWN).length;
  return unshown > 0
    ? [...lines, `  and others for ${counted(unshown, "more reason")}, which the manifest gives`]
    : lines;
}

export function describeTree(result: TreePackResult): string[] {
  const { input, output, inputBytes, outputBytes, packed, archives, copied, skipped, failed, resumed } = result;
  const change = outputBytes <= inputBytes ? `${formatBytes(inputBytes - outputBytes)} saved` : "nothing saved";
  const sizes = `${formatBytes(inputBytes)} -> ${formatBytes(outputBytes)}, ${change}, ratio ${result.ratio.toFixed(2)}`;
  const contents = [
    counted(packed + copied.length, "file"),
    counted(result.folders, "folder"),
    counted(result.links, "link"),
  ];
  const section = (notes: unknown[], ...lines: string[]): string[] => (notes.length > 0 ? lines : []);
  return [
    `${input} -> ${output}: ${contents.join(", ")}; ${sizes}${failed.length > 0 ? "" : "; restores: identical"}`,
    ...(resumed > 0 ? [`${counted(resumed, "file")} had been stored by an earlier run`] : []),
    `packed ${counted(packed, "file")} into ${counted(archives, "RA file")}`,
    ...section(
      copied,
      `copied ${counted(copied.length, "file")} unchanged, ${formatBytes(bytesIn(copied))}:`,
      ...describeCopies(copied),
    ),
    ...section(skipped, "not kept:"),
    ...describeNotes(skipped),
    ...describeFailures(failed),
  ];
}

export function describeTreeDifferences({ same, missing, onlyInArchive }: TreeDifferences): string[] {
  const compared = `${counted(same, "file")} restored and found identical`;
  return [
    missing.length === 0
      ? `equal: the archive gives back all of the tree; ${compared}`
      : `different: the archive cannot give back these ${missing.length}; ${compared}`,
    ...describeNotes(missing),
    ...(onlyInArchive.length > 0 ? [`note: the archive also holds ${someOf(onlyInArchive)}`] : []),
  ];
}
