import fs from "node:fs";

const duties = new Set<() => void>();

function runDuties(): void {
  for (const duty of [...duties]) reportingFailure(duty);
}

/** For work that nobody is left to await: a failure is printed, and the process does not pass for a success. */
export function reportingFailure(work: () => void): void {
  try {
    work();
  } catch (error) {
    process.exitCode ||= 1;
    fs.writeSync(2, `rawarray: ${error instanceof Error ? error.message : String(error)}\n`);
  }
}

/** Has `duty` run when the process exits, also by `process.exit()` or an uncaught error. Gives a way to cancel that. */
export function atExit(duty: () => void): () => void {
  if (duties.size === 0) process.on("exit", runDuties);
  duties.add(duty);
  return () => {
    duties.delete(duty);
    if (duties.size === 0) process.off("exit", runDuties);
  };
}
