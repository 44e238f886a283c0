import type { Verdict } from "../../formats/shared/verdict.js";
import type { ByteSource } from "../../io/source.js";
import { Patient } from "../../parity/block.js";
import { searchForParity } from "./search.js";
import type { ProgressOptions } from "../../stream/progress.js";

const ADD_AGAIN = 'add it again with "rawarray pack FILE --parity 5 --force"';

/** Adds what a file's parity shows to what its format found. */
export async function checkParity(source: ByteSource, verdict: Verdict, options: ProgressOptions): Promise<Verdict> {
  const { ok, problems, notes } = verdict;
  const found = await searchForParity(source, options);
  if (!found) {
    return ok
      ? { ...verdict, ok: false, problems: [`its values are intact, but its parity is lost; ${ADD_AGAIN}`] }
      : verdict;
  }
  const { percent, end } = found.layout;
  const patient = await Patient.examine(source, found, options);
  const extra = source.size > end ? [`no checksum covers the ${source.size - end} bytes after its parity`] : [];
  const checked = { ...verdict, checksummed: true, notes: [...notes, ...extra] };
  if (patient.isIntact) return { ...checked, parity: { percent, intact: true, healable: ok } };
  const healable = await patient.mend();
  const outlook = patient.found.isDataIntact
    ? "only its parity is damaged, and repair can heal that"
    : healable
      ? `its ${percent}% of parity can heal all of the damage`
      : `the damage is more than its ${percent}% of parity can heal; repair saves what it can`;
  const parity = { percent, intact: patient.found.isBlockIntact, healable };
  return { ...checked, ok: false, repairable: true, problems: [...problems, outlook], parity };
}
