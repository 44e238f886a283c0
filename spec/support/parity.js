import { memorySource } from "../../dist/io/source.js";
import { memoryStore, Patient, writeBlock } from "../../dist/parity/block.js";
import { findParity, Layout } from "../../dist/parity/layout.js";

/** `data` with its block of parity after it. */
export async function withParity(data, percent = 5, options = {}) {
  const file = Buffer.alloc(new Layout(data.length, percent).end);
  file.set(data);
  await writeBlock(memorySource(data), percent, memoryStore(file), data.length, options);
  return file;
}

/** What healing makes of a file, and what was said of it beforehand. Undefined if no parity is found. */
export async function healed(file, options = {}) {
  const source = memorySource(file);
  const parity = await findParity(source);
  if (!parity) return undefined;
  const patient = await Patient.examine(source, parity, options);
  const bytes = Buffer.alloc(parity.layout.end);
  await patient.copyTo(memoryStore(bytes));
  const isHealable = await patient.mend();
  const isWhole = await patient.heal(memoryStore(bytes));
  return { bytes, length: parity.layout.protectedBytes, isIntact: patient.isIntact, isHealable, isWhole };
}
