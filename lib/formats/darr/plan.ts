import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { copyMetadata, hasEntries } from "../../array/metadata.js";
import { byteLengthOf } from "../../array/shape.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import { checkedIndexBlocks, checkRaggedHeaders } from "../../stream/ragged.js";
import type { ArrayStream, ReaderOptions } from "../../stream/reader.js";
import { type ArrayDescription, describeArray, encodeDescription, encodeRaggedDescription } from "./description.js";
import { encodeJson } from "./json.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, METADATA_FILE, README_FILE, VALUES_FILE, VALUES_FOLDER } from "./names.js";
import { encodeReadme } from "./readme.js";
import { wideningOf } from "./widen.js";
import type { DarrLayout } from "./layout.js";

/** What goes into a darr folder, on disk or in an archive. Paths are relative to it. */
export interface FolderPlan {
  folders: string[];
  files: PlannedFile[];
}

export interface PlannedFile {
  path: string;
  size: number;
  pieces(): Pieces | Iterable<Uint8Array>;
}

function smallFile(path: string, bytes: Uint8Array): PlannedFile {
  return { path, size: bytes.length, pieces: () => [bytes] };
}

/** The descriptions and READMEs, in the order in which an append writes them. */
export function documentsOf({ values, indices, summary }: DarrLayout): { path: string; bytes: Uint8Array }[] {
  const pair = (prefix: string, description: Uint8Array, about: DarrLayout): ReturnType<typeof documentsOf> => [
    { path: prefix + DESCRIPTION_FILE, bytes: description },
    { path: prefix + README_FILE, bytes: encodeReadme(about) },
  ];
  if (!indices) return pair("", encodeDescription(values), { values });
  return [
    ...pair(`${VALUES_FOLDER}/`, encodeDescription(values), { values }),
    ...pair(`${INDICES_FOLDER}/`, encodeDescription(indices), { values: indices }),
    ...pair("", encodeRaggedDescription(values, indices.shape[0], summary), { values, indices }),
  ];
}

function arrayFiles(
  prefix: string,
  description: ArrayDescription,
  blocks: () => Pieces,
  file: string,
  signal?: AbortSignal,
): PlannedFile[] {
  const size = byteLengthOf(description);
  const widening = wideningOf(description.origin.dtype);
  async function* pieces(): Pieces {
    let done = 0;
    for await (const block of blocks()) {
      throwIfAborted(signal, file);
      const stored = widening ? widening.widen(block) : block;
      done += stored.length;
      if (done > size) break;
      yield stored;
    }
    if (done !== size)
      throw new RawArrayError("MISMATCH", `got ${done} bytes of values, but the shape needs ${size}`, { file });
  }
  return [
    smallFile(prefix + README_FILE, encodeReadme({ values: description })),
    smallFile(prefix + DESCRIPTION_FILE, encodeDescription(description)),
    { path: prefix + VALUES_FILE, size, pieces },
  ];
}

/** Refuses what darr cannot hold, so that nothing need be written first. Messages name `file`. */
export function planFolder(stream: ArrayStream, file: string, options: ReaderOptions): FolderPlan {
  const { header, indices: indexStream } = stream;
  const values = describeArray(header, file);
  const files = arrayFiles(indexStream ? `${VALUES_FOLDER}/` : "", values, () => stream.blocks(), file, options.signal);
  if (indexStream) {
    checkRaggedHeaders(header, indexStream.header, stream.name);
    const indices = describeArray(indexStream.header, file);
    const indexBlocks = (): Pieces => checkedIndexBlocks(indexStream, values.shape[0]);
    files.push(
      ...arrayFiles(`${INDICES_FOLDER}/`, indices, indexBlocks, file, options.signal),
      smallFile(README_FILE, encodeReadme({ values, indices })),
      smallFile(DESCRIPTION_FILE, encodeRaggedDescription(values, indices.shape[0])),
    );
  }
  if (hasEntries(header.metadata)) {
    files.push(smallFile(METADATA_FILE, encodeJson(copyMetadata(header.metadata, options), options, file)));
  }
  const trailing = header.trailingBytes?.length;
  if (trailing) options.onWarning?.(`${file}: the ${trailing} bytes after the data of ${stream.name} are not kept`);
  return { folders: indexStream ? [VALUES_FOLDER, INDICES_FOLDER] : [], files };
}
