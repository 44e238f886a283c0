// Writes each plane of a stack as a file of its own: the way back for a folder of frames.
import { join } from "node:path";
import { bareMessageOf, RawArrayError } from "../../array/errors.js";
import { resolveSelection } from "../../array/selection.js";
import { byteLengthOf, formatShape } from "../../array/shape.js";
import { isLitter } from "../../io/litter.js";
import type { ArrayStream } from "../../stream/reader.js";
import { writeFolderAtomically } from "../../io/fs/atomic-folder.js";
import { exists } from "../../io/fs/atomic.js";
import { type Cursor, valueCursor } from "../../stream/cursor.js";
import { warningOnce } from "../../stream/warnings.js";
import type { WriteOptions } from "../format.js";
import { findOutput, outputsOf, writeAs } from "../outputs.js";
import { selectMetadata } from "../tags.js";
import { frameNamesOf } from "./select.js";

/** Names come from a file, so they must not lead out of the folder or onto each other. */
function areUsable(names: string[]): boolean {
  const distinct = new Set(names.map((name) => name.normalize().toLowerCase()));
  return distinct.size === names.length && names.every((name) => /^[^/\\\0.][^/\\\0]*$/.test(name) && !isLitter(name));
}

function namesFor({ header, indices }: ArrayStream, path: string, { onWarning }: WriteOptions): string[] {
  const stored = frameNamesOf(header);
  const [count] = header.shape;
  if (indices || !count || (!stored && header.shape.length < 3)) {
    const what = indices ? "a ragged array" : `shape ${formatShape(header.shape)}`;
    const message = `a folder of frames holds a stack, and not ${what}; write one file, such as .ra`;
    throw new RawArrayError("UNSUPPORTED", message, { file: path });
  }
  if (stored && areUsable(stored)) return stored;
  if (stored) onWarning?.(`${path}: the frames' names repeat or are no plain file names, so they are numbered instead`);
  return Array.from({ length: count }, (_, number) => `frame${`${number}`.padStart(`${count - 1}`.length, "0")}.tif`);
}

function frameOf(
  { name, header }: ArrayStream,
  number: number,
  cursor: Cursor,
  { formats }: WriteOptions,
): ArrayStream {
  const { dtype, fields, quantization } = header;
  const shape = header.shape.slice(1);
  const metadata = selectMetadata(formats, header, resolveSelection(number, header.shape));
  return {
    name,
    header: { dtype, shape, fields, quantization, metadata },
    blocks: () => cursor.parts(byteLengthOf({ dtype, shape })),
  };
}

export async function writeFrames(stream: ArrayStream, path: string, options: WriteOptions): Promise<void> {
  const names = namesFor(stream, path, options);
  if (await exists(path)) {
    throw new RawArrayError("EXISTS", "already exists, and frames go only into a new folder", { file: path });
  }
  const { signal, limits, formats } = options;
  const kinds = formats.filter((format) => format.canBeFrame);
  // What one frame leaves behind, all do, and one mention is enough.
  const warn = warningOnce(options);
  const cursor = valueCursor(stream);

  async function writeFrame(folder: string, name: string, number: number): Promise<void> {
    const file = join(folder, name);
    const onWarning = (message: string): void => warn(message.replace(file, path));
    const output = outputsOf(kinds)[findOutput(name, kinds) ?? "tiff"];
    await writeAs(output, frameOf(stream, number, cursor, options), file, { signal, limits, onWarning, formats }).catch(
      (cause) => {
        if (!(cause instanceof RawArrayError) || cause.file !== file) throw cause;
        throw new RawArrayError(cause.code, bareMessageOf(cause), { file: join(path, name), cause });
      },
    );
  }

  async function fill(folder: string): Promise<void> {
    for (const [number, name] of names.entries()) await writeFrame(folder, name, number);
    await cursor.finish();
  }
  await writeFolderAtomically(path, fill, options).finally(() => cursor.close());
}
