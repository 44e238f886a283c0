import type { Box } from "../../array/box.js";
import { allocate } from "../../array/bytes.js";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { byteLengthOf, checkedShape, formatShape } from "../../array/shape.js";
import type { Folder } from "../../io/source.js";
import type { ArrayReader } from "../../stream/reader.js";
import { openFile } from "../detect.js";
import type { FormatOptions } from "../format.js";
import { FrameMetadata } from "./metadata.js";
import { chooseFrames } from "./names.js";

/** All that two frames must share to lie in one array. */
function describeFrame({ dtype, shape, fields, quantization }: ArrayHeader): string {
  const parts = fields ? ` with the fields ${JSON.stringify(fields)}` : "";
  const steps = quantization ? ` in steps of ${quantization.step}` : "";
  return `${dtype} ${formatShape(shape)}${parts}${steps}`;
}

const whyMissing = (name: string): string =>
  name.includes("\ufffd") ? "has a name that is not UTF-8; rename it" : "is missing";

async function openNamed(folder: Folder, name: string, options: FormatOptions): Promise<ArrayReader> {
  throwIfAborted(options.signal, folder.name);
  const source = await folder.open(name);
  if (!source) throw new RawArrayError("NOT_FOUND", `the frame "${name}" ${whyMissing(name)}`, { file: folder.name });
  try {
    return await openFile(source, options);
  } catch (error) {
    await source.close();
    throw error;
  }
}

/** Opens each frame's header in turn, so that an odd one is named before anything is written. */
async function surveyFrames(
  folder: Folder,
  names: string[],
  options: FormatOptions,
): Promise<{ first: ArrayReader; metadata: FrameMetadata }> {
  const metadata = new FrameMetadata(options);
  const warned = new Set<string>();
  let first: ArrayReader | undefined;
  for (const name of names) {
    // Frames from one instrument all have the same flaws, and one mention of each is enough.
    const onWarning = (message: string): void => {
      const gist = message.replace(name, "");
      if (!warned.has(gist)) options.onWarning?.(message);
      warned.add(gist);
    };
    const frame = await openNamed(folder, name, { ...options, onWarning });
    await frame.close();
    first ??= frame;
    if (frame.indices)
      throw new RawArrayError("UNSUPPORTED", "is ragged, so it cannot be a frame", { file: frame.name });
    if (describeFrame(frame.header) !== describeFrame(first.header)) {
      const difference = `the frame "${name}" is ${describeFrame(frame.header)}, but "${names[0]}" is ${describeFrame(first.header)}`;
      const message = `${difference}; move it out, or pack the files one by one`;
      throw new RawArrayError("MISMATCH", message, { file: folder.name });
    }
    // Archives and previews are written beside their frames, and must not be taken for more of them.
    if (frame.format !== first.format) {
      const mixture = `the frame "${name}" is ${frame.format}, but "${names[0]}" is ${first.format}`;
      throw new RawArrayError("MISMATCH", `${mixture}; keep frames of one format in a folder`, { file: folder.name });
    }
    metadata.add(frame.header.metadata);
  }
  return { first: first as ArrayReader, metadata };
}

/** A folder's pictures as one stack, in natural order. Only one of them is open at a time. */
export async function openFrames(folder: Folder, options: FormatOptions): Promise<ArrayReader> {
  const names = await chooseFrames(folder, options);
  const { first: firstFrame, metadata } = await surveyFrames(folder, names, options);
  const { header: first, format, checksummed } = firstFrame;
  const { dtype, fields, quantization } = first;
  const shape = checkedShape([names.length, ...first.shape], dtype, options, folder.name);

  async function reopen(name: string): Promise<ArrayReader> {
    const frame = await openNamed(folder, name, { ...options, onWarning: undefined });
    if (describeFrame(frame.header) === describeFrame(first)) return frame;
    await frame.close();
    throw new RawArrayError("CHANGED", "changed while its folder was read", { file: frame.name });
  }

  async function readBox(box: Box): Promise<Uint8Array> {
    const values = allocate(byteLengthOf({ dtype, shape: box.shape }), options, folder.name);
    const window = { start: box.start.slice(1), shape: box.shape.slice(1) };
    for (let index = 0; index < box.shape[0]; index++) {
      const frame = await reopen(names[box.start[0] + index]);
      const part = await frame.readBox(window).finally(() => frame.close());
      values.set(part, index * part.length);
    }
    return values;
  }

  return {
    name: folder.name,
    format: "frames",
    header: {
      dtype,
      shape,
      metadata: metadata.finish(names, folder.name),
      ...(fields && { fields }),
      ...(quantization && { quantization }),
    },
    checksummed,
    details: { frames: names.length, frameFormat: format },
    readBox,
    async *blocks() {
      for (const name of names) {
        const frame = await reopen(name);
        try {
          yield* frame.blocks();
        } finally {
          await frame.close();
        }
      }
    },
    async close() {},
  };
}
