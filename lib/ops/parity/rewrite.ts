// What becomes of parity when a packed file is written again.
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { isPackedCodec } from "../../codecs/names.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { formatOf, FORMATS } from "../../formats/all.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { withFileSource } from "../../io/fs/file-source.js";
import { sliceSource, streamBytes } from "../../io/source.js";
import { watchedSource } from "../../stream/progress.js";
import type { ArrayReader } from "../../stream/reader.js";
import { beforeReplacing, type OutputOptions, type WriteSteps } from "../output/write-output.js";
import { addParity, percentOfParity } from "./add.js";

/** For a file whose parity is too damaged to say how much it was. */
const USUAL_PERCENT = 5;

/** The parity that a file keeps when it is rewritten in place. */
export async function keptParity(path: string, options: OutputOptions): Promise<number | undefined> {
  if (isPackedCodec(options.codec ?? "raw")) return (await percentOfParity(path, options)) ?? USUAL_PERCENT;
  options.onWarning?.(`${path}: its parity is dropped, since only the codecs fast, balanced and max take any`);
  return undefined;
}

/** Copies an archive with new parity, and without recoding it. Gives false for a file that must be packed again first. */
export async function copyWithParity(
  reader: ArrayReader,
  path: string,
  output: string,
  percent: number,
  options: OutputOptions,
  steps: WriteSteps,
): Promise<boolean> {
  const { markParity, verify } = formatOf(reader) ?? {};
  const marked = await withFileSource(path, async (source) => markParity?.(source, options)).catch((error: unknown) => {
    if (!(error instanceof RawArrayError) || error.code !== "UNSUPPORTED") throw error;
  });
  if (!marked || !verify) return false;
  const { front, length } = marked;

  /** Parity would preserve any damage, so the copy is checked first. */
  const check = async (temporary: string): Promise<void> => {
    const checking = { ...options, pool: sharedPool(options.threads), formats: FORMATS };
    const { ok, problems } = await withFileSource(temporary, (copy) =>
      verify(watchedSource(sliceSource(copy, 0, copy.size, path), "verifying", options), checking),
    );
    if (!ok) throw new RawArrayError("CORRUPT", `${problems[0]}; repair it before it gets parity`, { file: path });
    await addParity(temporary, percent, options, output);
    await beforeReplacing(output, temporary, options, steps);
  };
  await writeFileAtomically(
    output,
    (sink) =>
      withFileSource(path, async (source) => {
        await sink.append(front);
        for await (const piece of streamBytes(watchedSource(source, "writing", options), front.length, length)) {
          throwIfAborted(options.signal, path);
          await sink.append(piece);
        }
      }),
    { ...options, check, access: steps.access },
  );
  return true;
}
