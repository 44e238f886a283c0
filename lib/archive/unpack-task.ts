// Writes restored files under temporary names, for `unpack` to move into place.
import fs from "node:fs";
import { bareMessageOf, type ErrorCode, type RawArrayError, systemCode } from "../array/errors.js";
import { wrap } from "../compression/wrappers.js";
import { changeMode } from "../io/fs/access.js";
import { systemPath } from "../io/fs/names.js";
import { inPiecesOf } from "../stream/bytes/pieces.js";
import type { ArchiveOptions } from "./catalogue/shelf.js";
import { Stage } from "./disk.js";
import type { Entry } from "./entry.js";
import { describeUnit, restoreUnit, type Unit } from "./restore.js";
import type { Task } from "./scheduler.js";

const WRITE_BYTES = 2 ** 20;
/** A stored file may hold thousands of originals, and a process may have few files open. */
const MOST_UNSYNCED = 64;
const SETGID = 0o2000;

export type Destined = Entry & { place: string; temporary: string };

export interface Failure {
  code: ErrorCode;
  message: string;
  file?: string;
}

/** Some file systems keep no times or permissions, and the bytes matter more. */
export function applyAttributes(path: string, { kind, modified, mode }: Entry): void {
  const place = systemPath(path);
  try {
    // The half keeps the microseconds from being rounded down. A date stands for a time before 1970.
    if (modified !== undefined)
      fs.lutimesSync(place, new Date(), modified < 0 ? new Date(modified / 1000) : (modified + 0.5) / 1e6);
  } catch {
    // See above.
  }
  if (mode === undefined || kind === "link") return;
  // A folder that was made in a shared one goes on handing down its group.
  changeMode(place, kind === "folder" ? (mode & 0o3777) | (fs.statSync(place).mode & SETGID) : mode & 0o777);
}

const isDiskFull = ({ cause }: RawArrayError): boolean => ["ENOSPC", "EDQUOT"].includes(systemCode(cause) ?? "");

/** Gives for each file its failure, or nothing if it is ready under its temporary name. */
export const unpackTask: Task<Unit<Destined>, (Failure | undefined)[], ArchiveOptions> = {
  name: "unpack",
  passes: 1,
  describe: describeUnit,
  run: (units, options) =>
    Stage.run(async (stage) => {
      const outcomes: (Failure | undefined)[][] = [];
      let written = 0;
      for (const unit of units) {
        const near = unit.files[0].temporary;
        const failures = await restoreUnit(unit, { ...options, near }, async (entry, pieces) => {
          const { temporary, place, size, mode = 0o666, content } = entry;
          const bytes = content ? wrap(content.wrapper, pieces) : pieces;
          await stage.write(
            { temporary, shown: place, size, access: { mode: (mode & 0o666) | 0o600 } },
            async (sink) => {
              for await (const piece of inPiecesOf(Math.min(WRITE_BYTES, size + 1), bytes)) await sink.append(piece);
            },
          );
          applyAttributes(temporary, entry);
          if (++written % MOST_UNSYNCED === 0) await stage.sync();
        });
        for (const [{ temporary }, error] of failures) {
          if (isDiskFull(error)) throw error;
          stage.drop(temporary);
        }
        outcomes.push(
          unit.files.map((entry) => {
            const error = failures.get(entry);
            return error && { code: error.code, message: bareMessageOf(error), file: error.file };
          }),
        );
      }
      return outcomes;
    }),
};
