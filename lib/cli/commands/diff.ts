import { elementCount, formatShape } from "../../array/shape.js";
import type { ShownValue, ValueDifferences } from "../../ops/diff/diff-values.js";
import { diff, type DiffResult } from "../../archive/diff.js";
import type { DiffSide } from "../../ops/diff/diff.js";
import { defineCommand } from "../command.js";
import { INPUT_FLAGS, inputOptions, JSON_FLAG, THREADS_FLAG } from "../common-flags.js";
import { describeTreeDifferences, EXCLUDE_FLAG } from "../tree-reports.js";
import { counted } from "../text.js";

const MISMATCHES = {
  shape: "the shapes are not the same",
  dtype: "these dtypes or record fields cannot be compared",
  subarrays: "the values are not divided into the same subarrays",
};

const shown = (value: ShownValue): string => (Object.is(value, -0) ? "-0" : `${value}`);

function describeSide({ name, dtype, shape, subarrays }: DiffSide): string {
  return `  ${name}: ${dtype} ${formatShape(shape)}${subarrays === undefined ? "" : ` in ${counted(subarrays, "subarray")}`}`;
}

function describeDifferences({ first, largest, l1, l2, bitsOnly, unmeasured }: ValueDifferences): string[] {
  const lines: string[] = [];
  if (first) lines.push(`first:   at ${formatShape(first.index)}, ${shown(first.a)} against ${shown(first.b)}`);
  if (largest)
    lines.push(`largest: ${largest.difference} at ${formatShape(largest.index)}`, `L1:      ${l1}`, `L2:      ${l2}`);
  if (bitsOnly > 0) lines.push(`${bitsOnly} only in their bits (0 against -0, or a NaN's payload)`);
  if (unmeasured > 0) lines.push(`${unmeasured} with no finite difference to measure (NaN, an infinity or a record)`);
  return lines.map((line) => `  ${line}`);
}

function describe({ equal, a, b, mismatch, sameMetadata, differences, original }: DiffResult): string[] {
  if (mismatch) return [`different: ${MISMATCHES[mismatch]}`, describeSide(a), describeSide(b)];
  if (!differences && original)
    return [equal ? "equal: every byte comes back" : "different: it does not come back byte for byte"];
  if (!differences) return [equal ? "equal: the files have the same bytes" : "different: the files have other bytes"];
  const values = counted(elementCount(a.shape), "value");
  return [
    equal ? `equal: ${values}, none differs` : `different: ${differences.count} of ${values}`,
    ...describeDifferences(differences),
    ...(a.dtype === b.dtype ? [] : [`note: the dtypes are ${a.dtype} and ${b.dtype}`]),
    ...(sameMetadata ? [] : ['note: the metadata differs; "rawarray info" shows it']),
  ];
}

function describeMembers({ equal, members, member }: DiffResult): string[] {
  if (!members) return [];
  const name = JSON.stringify(member);
  return [
    equal
      ? `that is the array ${name}, and all ${members.length} arrays are equal`
      : `that is the array ${name}, the first that differs`,
  ];
}

function describeOriginal({ original }: DiffResult): string[] {
  if (!original) return [];
  const { name, archive, restores, reason } = original;
  if (restores === "values") return [`note: ${archive} does not give back ${name} itself: ${reason}`];
  return [`${archive} gives back ${name}: ${restores === "identical" ? restores : "same content (in a new wrapper)"}`];
}

export default defineCommand({
  arguments: ["A", "B"],
  description: `Compares the values of two arrays, of any formats and dtypes, and prints the first difference, the number of differences, the largest one, and their L1 and L2 norms. The exit code is 0 if the shapes and all values are the same, and 1 if not.
NaN equals NaN, but 0 and -0 differ. --pages, --member and the --in flags apply to whichever input has a use for them.
Given a file and its archive, it also says whether the very file comes back. With --exact, the exit code is 1 unless it does.
Given a tree and its archive, or the same folder of both, it restores every file and lists all that the archive cannot give back. That is the check before deleting.`,
  examples: [
    "rawarray diff raw archive",
    "rawarray diff scan.tif scan.ra --exact",
    "rawarray diff a.npy b.darr --json",
  ],
  flags: {
    exact: { help: "Compare the files byte for byte, and not their values." },
    exclude: EXCLUDE_FLAG,
    ...THREADS_FLAG,
    ...JSON_FLAG,
    ...INPUT_FLAGS,
  },
  async run([a, b], flags, terminal) {
    const result = await diff(a, b, { ...inputOptions(flags, terminal), exact: flags.exact, exclude: flags.exclude });
    if (flags.json) terminal.printJson(result);
    else if (result.tree) for (const line of describeTreeDifferences(result.tree)) terminal.print(line);
    else terminal.print(...describe(result), ...describeMembers(result), ...describeOriginal(result));
    return result.equal ? 0 : 1;
  },
});
