import fs from "node:fs";
import type { DType } from "../../array/dtype.js";
import { invalid, RawArrayError } from "../../array/errors.js";
import type { ArrayReader, ArrayStream } from "../../stream/reader.js";
import { replacesInput } from "../../io/fs/paths.js";
import { readCode, readCodeLanguages } from "../../ops/readcode.js";
import { castStream, withHeader } from "../../stream/transforms/values.js";
import type { InputOptions } from "../../ops/input/open-input.js";
import { carriedExtras } from "../../ops/output/extras.js";
import { writeOutput } from "../../ops/output/write-output.js";
import { Backing, type CopyRequest, type Services } from "./backing.js";
import { boundsEncoder } from "../../edit/bounds.js";
import type { LocalFolder } from "../../formats/format.js";

function withIndexDType(stream: ArrayStream, dtype: DType | undefined): ArrayStream {
  const { header, indices } = stream;
  if (!indices || !dtype) return stream;
  // Refuses too narrow a type before anything is written.
  boundsEncoder(dtype)(0, header.shape[0]);
  return { ...withHeader(stream, {}), indices: castStream(indices, dtype) };
}

/** Reads an array from anywhere, with a file system to copy it to. */
export class NodeBacking extends Backing {
  /** Where the array is, if it is on this machine. */
  declare readonly realPath?: string;
  declare readonly folder?: LocalFolder;

  override services(): Services {
    this.checkOpen();
    return {
      copy: (path, options) => this.read((reader) => this.#copy(reader, path, options)),
      archive: (path, options) =>
        this.#onDisk(async () => {
          const folder = this.#folderTo("archived; copy() it to a name that ends in .darr.tar.xz");
          const { limits, onWarning } = this.options;
          return folder.archive(this.realPath as string, path, { limits, onWarning, ...options });
        }),
      readCode: (language, options) =>
        this.#onDisk(() => readCode(this.#currentPath(), language, { limits: this.options.limits, ...options })),
      readCodeLanguages: () =>
        this.#onDisk(() => readCodeLanguages(this.#currentPath(), { limits: this.options.limits })),
      files: () => this.#folderTo("given files of your own").userFiles(this, this.realPath as string),
    };
  }

  /** For work that goes to the files themselves, where waiting rows are not. */
  async #onDisk<Result>(work: () => Promise<Result>): Promise<Result> {
    return (await Promise.all([this.flush(), this.read(work)]))[1];
  }

  /** The name that it was opened by, unless that now leads elsewhere, as after a change of working directory. */
  #currentPath(): string {
    const { name, realPath } = this;
    return realPath === undefined || (fs.existsSync(name) && fs.realpathSync(name) === realPath) ? name : realPath;
  }

  #folderTo(what: string): LocalFolder {
    if (this.folder) return this.folder;
    throw new RawArrayError("UNSUPPORTED", `only a local darr folder can be ${what}`, { file: this.name });
  }

  async #copy(reader: ArrayReader, path: string, options: CopyRequest): Promise<void> {
    if (await replacesInput(this.realPath, path)) {
      throw invalid("is the open array itself; choose another name", path);
    }
    const { limits, onWarning, integers } = this.options;
    // A handle that shows the integers has the integers copied.
    const stream = integers && options.dtype ? withHeader(reader, { quantization: undefined }) : reader;
    const writing = { limits, onWarning, ...options };
    const extras = carriedExtras(reader, path, { ...writing, member: (this.options as InputOptions).member });
    await writeOutput(withIndexDType(stream, options.indexDType), path, writing, { extras });
  }
}
