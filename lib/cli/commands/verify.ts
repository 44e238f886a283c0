import { dirname, join } from "node:path";
import { type Box, formatBox } from "../../array/selecting/box.js";
import { asRawArrayError } from "../../array/errors.js";
import { formatNamedBy, hasCodecs } from "../../formats/all.js";
import { type Unchecked, verifyEach, type VerifyResult } from "../../archive/verify.js";
import { defineCommand } from "../command.js";
import { INPUT_FLAGS, inputOptions, JSON_FLAG, THREADS_FLAG } from "../common-flags.js";
import { failureOf } from "../each-file.js";
import { MANIFEST } from "../../archive/catalogue/manifest.js";
import type { ExitCode } from "../terminal.js";
import { counted, inTermsOfFlags } from "../text.js";

const MOST_REGIONS_SHOWN = 50;
const MOST_UNCHECKED_SHOWN = 10;
const RESTORES = {
  identical: "identical; every original came back with its SHA-256",
  "same content": "same content",
  part: "part; not all of the tree comes back",
  values: "values",
};

/** One line for each region, in the notation of --slice. */
export function describeRegions(label: string, regions: Box[]): string[] {
  const lines = regions.slice(0, MOST_REGIONS_SHOWN).map((box) => `  ${label} ${formatBox(box)}`);
  const unshown = regions.length - lines.length;
  return unshown > 0 ? [...lines, `  and ${counted(unshown, "more region")}, which --json lists`] : lines;
}

function describe({
  name,
  ok,
  checksummed,
  repairable,
  problems,
  damaged,
  notes,
  parity,
  restores,
}: VerifyResult): string[] {
  if (ok && !checksummed) return [`${name}: readable; ${notes.join("; ")}`];
  const protection = parity ? `, and its ${parity.percent}% of parity is intact` : "";
  const onlyValues = restores === "values" ? ["it holds the values, and no original file"] : [];
  if (ok) return [[`${name}: ok, all checksums match${protection}`, ...notes, ...onlyValues].join("; ")];
  return [
    `${name}: FAILED`,
    ...problems.map((problem) => `  ${inTermsOfFlags(problem)}`),
    ...describeRegions("damaged:", damaged),
    ...(repairable ? ['  next: run "rawarray repair" on it'] : []),
  ];
}

function describeUnchecked(unchecked: Unchecked[]): string[] {
  const failed = unchecked.filter(({ error }) => error);
  const passed = unchecked.filter(({ error }) => !error);
  const unshown = passed.length - MOST_UNCHECKED_SHOWN;
  return [
    ...failed.flatMap(({ name, reason }) => [`${name}: FAILED`, `  ${inTermsOfFlags(reason)}`]),
    ...passed
      .slice(0, MOST_UNCHECKED_SHOWN)
      .map(({ name, reason }) => `${name}: not checked: ${inTermsOfFlags(reason)}`),
    ...(unshown > 0 ? [`and ${counted(unshown, "more file")} not checked`] : []),
  ];
}

/** In JSON, a folder with RA files directly in it, and no manifest, stands for its files. */
function reportsOf(result: VerifyResult): object[] {
  const { name, files = [], unchecked = [] } = result;
  const isArchive = (file: { name: string }): boolean =>
    join(dirname(file.name), "/") === join(name, "/") && hasCodecs(formatNamedBy(file.name));
  const isTree = result.restores !== undefined || files.some((file) => file.name === join(name, MANIFEST));
  if (isTree || ![...files, ...unchecked].some(isArchive)) return [result];
  const failures = unchecked.flatMap(({ name, reason, error: code }) =>
    code ? [{ name, error: { code, message: `${name}: ${reason}` } }] : [],
  );
  return [...files, ...failures];
}

export default defineCommand({
  arguments: ["FILE..."],
  description: `Reads each file to its end and checks all that its format allows. A packed RA file has checksums over every byte: its damaged regions are named, and if it has parity, the report says whether that can heal them. Where a format has no checksum, the report says so.
A folder stands for every array in it, at any depth, and the report counts what could not be checked. Of an archive, every original is restored in memory and checked against its SHA-256. The exit code is 1 if any file fails.`,
  examples: ["rawarray verify scan.ra", "rawarray verify archive", "rawarray verify archive/*.ra --json"],
  flags: { ...THREADS_FLAG, ...JSON_FLAG, ...INPUT_FLAGS },
  async run(inputs, flags, terminal) {
    const show = (lines: string[]): void => void (flags.json || lines.length === 0 || terminal.print(...lines));
    const shown = new Set<VerifyResult>();
    function onChecked(result: VerifyResult): void {
      if (!shown.has(result)) show(describe(result));
      shown.add(result);
    }
    const options = inputOptions(flags, terminal);
    const reports: object[][] = [];
    let checked = 0;
    let failed = 0;
    let passed = 0;
    let exitCode: ExitCode = 1;
    for (const name of inputs) {
      try {
        const result = await verifyEach(name, options, onChecked);
        const { unchecked = [] } = result;
        const unread = unchecked.filter(({ error }) => error).length;
        const files = result.files && result.files.length + unread > 0 ? result.files : [result];
        if (files[0] === result) onChecked(result);
        show(describeUnchecked(unchecked));
        if (result.files && result.restores) show([`${result.name}: restores: ${RESTORES[result.restores]}`]);
        reports.push(reportsOf(result));
        checked += files.length + unread;
        failed += files.filter(({ ok }) => !ok).length + unread;
        passed += unchecked.length - unread;
      } catch (error) {
        if (options.signal?.aborted) throw error;
        const ownCode = terminal.fail(error);
        checked++;
        failed++;
        exitCode = inputs.length === 1 ? ownCode : 1;
        reports.push([{ name, error: failureOf(asRawArrayError(error, name)) }]);
      }
    }
    const others = passed > 0 ? `; ${counted(passed, "other file")} could not be checked` : "";
    const summary = `checked ${counted(checked, "file")}: ${failed || "none"} failed${others}`;
    if (flags.json) terminal.printJson(reports.flat());
    if (flags.json && passed > 0) terminal.note(summary);
    if (checked + passed > 1) show([summary]);
    return failed > 0 ? exitCode : 0;
  },
});
