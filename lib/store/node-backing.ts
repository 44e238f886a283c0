import fs from "node:fs";
import { RawArrayError } from "../array/errors.js";
import type { ArrayReader } from "../formats/reader.js";
import { replacesInput } from "../ops/paths.js";
import { readCode, readCodeLanguages } from "../ops/readcode.js";
import { withHeader } from "../ops/values.js";
import { type OutputOptions, writeOutput } from "../ops/write-output.js";
import { Backing, type Services } from "./backing.js";
import { userFiles } from "./user-files.js";

/** Reads an array from anywhere, with a file system to copy it to. */
export class NodeBacking extends Backing {
  /** Where the array is, if it is on this machine. */
  declare readonly realPath?: string;

  override services(): Services {
    this.checkOpen();
    return {
      copy: (path, options) => this.read((reader) => this.#copy(reader, path, options)),
      archive: (path, options) =>
        this.#onDisk(async () => {
          const folder = this.#darrFolder("archived; copy() it to a name that ends in .darr.tar.xz");
          const { archiveDarr } = await import("../formats/darr/archive-writer.js");
          return archiveDarr(folder, path, options);
        }),
      readCode: (language, options) => this.#onDisk(() => readCode(this.name, language, options)),
      readCodeLanguages: () => this.#onDisk(() => readCodeLanguages(this.name)),
      files: () => userFiles(this, this.#darrFolder("given files of your own")),
    };
  }

  /** For work that goes to the files themselves, where waiting rows are not. */
  async #onDisk<Result>(work: () => Promise<Result>): Promise<Result> {
    return (await Promise.all([this.flush(), this.read(work)]))[1];
  }

  #darrFolder(what: string): string {
    const { realPath, reader } = this;
    if (realPath && reader.format === "darr" && !fs.statSync(realPath, { throwIfNoEntry: false })?.isFile())
      return realPath;
    throw new RawArrayError("UNSUPPORTED", `only a local darr folder can be ${what}`, { file: this.name });
  }

  async #copy(reader: ArrayReader, path: string, options: OutputOptions): Promise<void> {
    if (await replacesInput(this.realPath, path)) {
      throw new RawArrayError("INVALID_ARGUMENT", "is the open array itself; choose another name", { file: path });
    }
    const { limits, onWarning, integers } = this.options;
    // A handle that shows the integers has the integers copied.
    const stream = integers && options.dtype ? withHeader(reader, { quantization: undefined }) : reader;
    await writeOutput(stream, path, { limits, onWarning, ...options });
  }
}
