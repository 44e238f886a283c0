// Writes a stream in a named format, loading only that format's code.
import { type AtomicOptions, writeFileAtomically } from "../../io/fs/atomic.js";
import type { ChunkPool } from "../../codecs/threads/pool.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArchiveCompression } from "../../formats/darr/archive-writer.js";
import type { OutputFormat } from "../../formats/output-format.js";
import type { Codec } from "../../formats/ra/codec-names.js";
import type { ArrayStream, ReaderOptions } from "../../stream/reader.js";

export interface FormatWriteOptions extends AtomicOptions, ReaderOptions {
  codec?: Codec;
  bits?: boolean;
  pool?: ChunkPool;
}

type Writer = (stream: ArrayStream, path: string, options: FormatWriteOptions) => Promise<void>;
type SinkWriter = (stream: ArrayStream, sink: ByteSink, options: FormatWriteOptions) => Promise<void>;

function fileWriter(load: () => Promise<SinkWriter>): Writer {
  return async (stream, path, options) => {
    const write = await load();
    await writeFileAtomically(path, (sink) => write(stream, sink, options), options);
  };
}

function raWriter(gzip: boolean): Writer {
  return fileWriter(async () => {
    const { writeRa } = await import("../../formats/ra/writer.js");
    return (stream, sink, options) => writeRa(stream, sink, { ...options, gzip });
  });
}

const writeFolder: Writer = async (stream, path, options) =>
  (await import("../../formats/darr/writer.js")).writeDarr(stream, path.replace(/(?<=.)[/\\]+$/, ""), options);

function archiveWriter(compression: ArchiveCompression): Writer {
  return async (stream, path, options) =>
    (await import("../../formats/darr/archive-writer.js")).writeDarrArchive(stream, path, { ...options, compression });
}

/** A folder of frames is made of these. */
type SingleFormat = Exclude<OutputFormat, "frames">;

const WRITERS: Record<SingleFormat, Writer> = {
  ra: raWriter(false),
  "ra.gz": raWriter(true),
  darr: writeFolder,
  "darr.tar.xz": archiveWriter("xz"),
  "darr.tar.gz": archiveWriter("gz"),
  "darr.tar.bz2": archiveWriter("bz2"),
  npy: fileWriter(async () => (await import("../../formats/npy/writer.js")).writeNpy),
  png: fileWriter(async () => (await import("../../formats/png/writer.js")).writePng),
  tiff: fileWriter(async () => (await import("../../formats/tiff/writer.js")).writeTiff),
  flat: fileWriter(async () => (await import("../../formats/flat/writer.js")).writeFlat),
};

export function writeAs(
  format: SingleFormat,
  stream: ArrayStream,
  path: string,
  options: FormatWriteOptions,
): Promise<void> {
  return WRITERS[format](stream, path, options);
}
