import { RawArrayError } from "../../array/errors.js";
import { type AtomicOptions, writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { openFileSource } from "../../io/fs/file-source.js";
import { ScratchFile } from "../../io/fs/scratch-file.js";
import type { ByteSink } from "../../io/sink.js";
import type { ByteSource } from "../../io/source.js";
import { applyChange, type Patient, sourceOf } from "../../parity/block.js";
import { verifyLocation, type VerifyOptions } from "../verify.js";
import { changeFile } from "./add.js";

/**
 * Writes the undamaged file, parity and all. Parity that was made over damage gives that damage back, so the result is
 * checked like any file. If it fails, or the damage is past healing, nothing is written and this gives false.
 */
export async function writeHealed(
  patient: Patient,
  output: string,
  options: AtomicOptions & VerifyOptions,
  beforeReplace: (temporary: string) => Promise<void>,
): Promise<boolean> {
  const pastHealing = new RawArrayError("CORRUPT", "is past healing", { file: output });
  const copy = (sink: ByteSink): Promise<void> => patient.copyTo({ write: (bytes) => sink.append(bytes) });
  async function check(temporary: string): Promise<void> {
    if (!(await changeFile(temporary, output, (store) => patient.heal(store)))) throw pastHealing;
    const quietly = { ...options, onProgress: undefined, onWarning() {} };
    if (!(await verifyLocation({ kind: "file", source: await openFileSource(temporary) }, quietly)).ok)
      throw pastHealing;
    await beforeReplace(temporary);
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
