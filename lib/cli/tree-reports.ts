// What the commands print about a whole tree.
import { groupBy, sumOf } from "../array/lists.js";
import { abridge } from "../array/text.js";
import type { TreeDifferences } from "../archive/diff.js";
import type { TreeNote } from "../archive/entry.js";
import type { PlannedFile, TreePlan } from "../archive/pack/dry-run.js";
import type { TreePackResult } from "../archive/pack/summary.js";
import type { Terminal } from "./terminal.js";
import { counted, formatBytes, inTermsOfFlags } from "./text.js";

const MOST_REASONS_SHOWN = 12;
const NAMES_SHOWN = 3;

export const EXCLUDE_FLAG = {
  value: "GLOB",
  repeats: true,
  help: "Of a tree: leave out what matches, as in .gitignore. Repeatable.",
} as const;

/** Passes the error on. After Ctrl-C it first says that no work is lost. */
export function sayHowToResume(terminal: Terminal): (error: unknown) => never {
  return (error) => {
    if (terminal.hooks.signal.aborted) terminal.note("rawarray: stopped; to resume, run the same command again");
    throw error;
  };
}

export function describeWait(seconds: number): string {
  if (seconds < 90) return counted(Math.ceil(seconds), "second");
  return seconds < 5400 ? counted(Math.round(seconds / 60), "minute") : counted(Math.round(seconds / 3600), "hour");
}

const ACTIONS: Record<PlannedFile["action"], string> = {
  pack: "to pack",
  search: "to pack if pixels are found, or else to copy",
  copy: "to copy",
  keep: "already in the archive",
  skip: "that cannot be kept",
  exclude: "to leave out",
};

export function describePlan({ input, output, inputBytes, outputBytes, ratio, seconds, files }: TreePlan): string[] {
  const totals = Object.entries(ACTIONS).flatMap(([action, what]) => {
    const own = files.filter((file) => file.action === action);
    const bytes = sumOf(own, ({ size }) => size);
    return own.length > 0 ? [`${own.length} ${what}${bytes > 0 ? `, ${formatBytes(bytes)}` : ""}`] : [];
  });
  const saving = outputBytes < inputBytes ? `about ${formatBytes(inputBytes - outputBytes)} saved` : "nothing saved";
  return [
    ...files.map(({ action, path, reason }) => `${action.padEnd(7)} ${path}${action === "skip" ? `: ${reason}` : ""}`),
    ...totals,
    `${input} -> ${output}: ${formatBytes(inputBytes)} -> about ${formatBytes(outputBytes)}, ${saving}, ratio ${ratio.toFixed(2)}, in about ${describeWait(seconds)}`,
    "That is estimated from a sample. Nothing was written.",
  ];
}

const describeNotes = (notes: TreeNote[]): string[] =>
  notes.map(({ path, reason }) => `  ${path}: ${inTermsOfFlags(reason)}`);

export const describeFailures = (failed: TreeNote[] = []): string[] =>
  failed.length > 0 ? [`FAILED for ${failed.length} of its entries:`, ...describeNotes(failed)] : [];

const someOf = (paths: string[]): string => abridge(paths, NAMES_SHOWN);

const bytesIn = (files: TreePackResult["copied"]): number => sumOf(files, ({ bytes }) => bytes);

/** A line for each reason, with damage first and then the most bytes. */
function describeCopies(copied: TreePackResult["copied"]): string[] {
  const byReason = groupBy(copied, ({ reason }) => reason);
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
    `${input} -> ${output}: ${contents.join(", ")}; ${sizes}; restores: ${result.restores}`,
    ...(resumed > 0 ? [`${counted(resumed, "file")} had been stored by an earlier run`] : []),
    `packed ${counted(packed, "file")} into ${counted(archives, "RA file")}`,
    ...section(
      copied,
      `copied ${counted(copied.length, "file")} unchanged, ${formatBytes(bytesIn(copied))}:`,
      ...describeCopies(copied),
    ),
    ...(result.allWouldSave >= 1000
      ? [`--all would save about ${formatBytes(result.allWouldSave)} more, by compressing these too`]
      : []),
    ...(result.earlier > 0 ? [`the archive also holds ${counted(result.earlier, "earlier file")}`] : []),
    ...(result.removed > 0 ? [`removed ${counted(result.removed, "original")}`] : []),
    ...section(result.excluded, `excluded: ${someOf(result.excluded)}`),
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
      : `different: the archive cannot give back ${missing.length === 1 ? "this one" : `these ${missing.length}`}; ${compared}`,
    ...describeNotes(missing),
    ...(onlyInArchive.length > 0 ? [`note: the archive also holds ${someOf(onlyInArchive)}`] : []),
  ];
}
