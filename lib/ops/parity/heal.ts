import { RawArrayError } from "../../array/errors.js";
import { type AtomicOptions, writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { ScratchFile } from "../../io/fs/scratch-file.js";
import type { ByteSink } from "../../io/sink.js";
import type { ByteSource } from "../../io/source.js";
import { applyChange, type Patient, sourceOf } from "../../parity/block.js";
import { changeFile } from "./add.js";

/** Writes the undamaged file, parity and all. If the damage is past that, it writes nothing and gives false. */
export async function writeHealed(patient: Patient, output: string, options: AtomicOptions): Promise<boolean> {
  const pastHealing = new RawArrayError("CORRUPT", "is past healing", { file: output });
  const copy = (sink: ByteSink): Promise<void> => patient.copyTo({ write: (bytes) => sink.append(bytes) });
  async function check(temporary: string): Promise<void> {
    if (!(await changeFile(temporary, output, (store) => patient.heal(store)))) throw pastHealing;
    await options.check?.(temporary);
  }
  try {
    await writeFileAtomically(output, copy, { ...options, check });
    return true;
  } catch (error) {
    if (error === pastHealing) return false;
    throw error;
  }
}

/** Lends `work` a copy of the protected bytes, beside `near`, with every correction that the parity yields. */
export async function withPartlyHealed<Result>(
  patient: Patient,
  near: string,
  work: (source: ByteSource) => Promise<Result>,
): Promise<Result> {
  const copy = await ScratchFile.open(near);
  try {
    await patient.copyTo(copy);
    await patient.mend((change, position) => applyChange(copy, change, position));
    return await work(sourceOf(copy, patient.whole.name, patient.parity.layout.protectedBytes));
  } finally {
    await copy.close();
  }
}
