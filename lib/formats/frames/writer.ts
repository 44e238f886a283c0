// Writes each plane of a stack as a file of its own: the way back for a folder of frames.
import { join } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { asMap } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { resolveSelection } from "../../array/selecting/selection.js";
import { byteLengthOf, formatShape } from "../../array/shape.js";
import { fromBase64 } from "../../array/text.js";
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { isLitter } from "../../io/litter.js";
import type { ArrayStream } from "../../stream/reader.js";
import { writeFolderAtomically } from "../../io/fs/durable/atomic-folder.js";
import type { ByteSink } from "../../io/sink.js";
import { exists, writeNewFile } from "../../io/fs/durable/atomic.js";
import { valueCursor } from "../../stream/bytes/cursor.js";
import { warningOnce } from "../../stream/warnings.js";
import type { Output, WriteOptions } from "../format.js";
import { endingOf, findOutput, outputsOf } from "../outputs.js";
import { selectMetadata } from "../tags.js";
import { formatOfFrameName } from "./names.js";
import { sortNaturally } from "./order.js";
import { framesOf, metadataOfFrame, withoutFrames } from "./select.js";

/** Names come from a file, so they must not lead out of the folder or onto each other. */
function areUsable(names: string[]): boolean {
  const distinct = new Set(names.map((name) => name.normalize().toLowerCase()));
  return distinct.size === names.length && names.every((name) => /^[^/\\\0.][^/\\\0]*$/.test(name) && !isLitter(name));
}

const MAX_SYNCING = 3;

interface FrameFile {
  name: string;
  output: Output;
}

/** A frame goes back in the format that it came in. Where that is not written here, its name says what it has become. */
function fileFor(name: string, { metadata }: ArrayHeader, { formats }: WriteOptions): FrameFile {
  const kind =
    formats.find((format) => format.canBeFrame && format.name === metadata?.frameFormat) ??
    formatOfFrameName(name, formats);
  const outputs = kind?.outputs ?? {};
  const named = kind && findOutput(name, [kind]);
  if (named) return { name, output: outputs[named] };
  const unwrapped = splitWrapperEnding(name).stem;
  const [output] = Object.values(outputs);
  if (output) return { name: unwrapped, output };
  const stem = unwrapped.slice(0, unwrapped.length - (endingOf(unwrapped, kind?.extensions ?? [])?.length ?? 0));
  return { name: `${stem}.npy`, output: outputsOf(formats).npy };
}

function filesFor({ header, indices }: ArrayStream, path: string, options: WriteOptions): FrameFile[] {
  const stored = framesOf(header)?.names;
  const count = stored?.length ?? header.shape[0];
  if (indices || !count || (!stored && header.shape.length < 3)) {
    const what = indices ? "a ragged array" : `shape ${formatShape(header.shape)}`;
    const message = `a folder of frames holds a stack, and not ${what}; write one file, such as .ra`;
    throw new RawArrayError("UNSUPPORTED", message, { file: path });
  }
  const warn = (message: string): void => options.onWarning?.(`${path}: ${message}`);
  const files = stored?.map((name) => fileFor(name, header, options));
  if (stored && files && areUsable(files.map(({ name }) => name))) {
    const renamed = files.findIndex(({ name }, at) => name !== stored[at]);
    if (renamed >= 0)
      warn(`"${stored[renamed]}" and its like are written in another form, as "${files[renamed].name}"`);
    return files;
  }
  if (stored) warn("the frames' names repeat or are no plain file names, so they are numbered instead");
  const output = outputsOf(options.formats).tiff;
  return Array.from({ length: count }, (_, number) => ({
    name: `frame${`${number}`.padStart(`${count - 1}`.length, "0")}.tif`,
    output,
  }));
}

/** Gives a function for each frame's header. What is the same for all is worked out once. */
function frameHeaders(header: ArrayHeader, { formats }: WriteOptions): (number: number) => ArrayHeader {
  const { dtype, fields, quantization, metadata } = header;
  const frames = framesOf(header);
  const ofStack = frames ? withoutFrames(metadata) : metadata;
  const plane = header.shape.slice(1);
  const shared = frames?.lengths
    ? ofStack
    : selectMetadata(formats, { ...header, metadata: ofStack }, resolveSelection(0, header.shape));
  if (!frames) return () => ({ dtype, shape: plane, fields, quantization, metadata: shared });
  const ofFrames = Array.isArray(metadata?.frameMetadata) ? metadata.frameMetadata : [];
  return (number) => {
    const own = metadataOfFrame(shared ?? {}, asMap(ofFrames[number]), formats);
    const trailingBytes = fromBase64(own.frameTrailingBytes);
    if (trailingBytes) delete own.frameTrailingBytes;
    const length = frames.lengths?.[number] ?? 1;
    return {
      dtype,
      shape: length > 1 ? [length, ...plane] : plane,
      fields,
      quantization,
      metadata: own,
      trailingBytes,
    };
  };
}

export async function writeFrames(stream: ArrayStream, path: string, options: WriteOptions): Promise<void> {
  const files = filesFor(stream, path, options);
  if (await exists(path)) {
    throw new RawArrayError("EXISTS", "already exists, and frames go only into a new folder", { file: path });
  }
  const { signal, limits, formats } = options;
  const headerOf = frameHeaders(stream.header, options);
  // What one frame leaves behind, all do, and one mention is enough.
  const warn = warningOnce(options);
  const cursor = valueCursor(stream);

  /** Each frame is written while those before it are still being synced. */
  async function fill(folder: string): Promise<void> {
    const syncing: Promise<void>[] = [];
    try {
      for (const [number, { name, output }] of files.entries()) {
        const header = headerOf(number);
        const shown = join(path, name);
        const frame = { name: stream.name, header, blocks: () => cursor.parts(byteLengthOf(header)) };
        const onWarning = (message: string): void => warn(message.replace(shown, path));
        await new Promise((written, failed) => {
          const write = async (sink: ByteSink): Promise<void> =>
            written(await output.write?.(frame, sink, { signal, limits, onWarning, formats }));
          syncing.push(writeNewFile(join(folder, name), write, shown));
          syncing[syncing.length - 1].catch(failed);
        });
        if (syncing.length > MAX_SYNCING) await syncing.shift();
      }
      await Promise.all(syncing);
    } finally {
      await Promise.allSettled(syncing);
    }
    await cursor.finish();
  }
  const names = files.map(({ name }) => name);
  if (sortNaturally(names).some((name, at) => name !== names[at]))
    warn(`${path}: the frames keep their names, so the folder reads in another order than the array has`);
  const check = async (folder: string): Promise<void> => options.check?.(folder, names);
  await writeFolderAtomically(path, fill, { ...options, check }).finally(() => cursor.close());
}
