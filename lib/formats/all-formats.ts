// The formats that Node reads: the portable ones, and those that need Node.
import { hasSignature } from "../array/bytes.js";

import { type FileFormat, type FolderFormat, type InputFormats, openFile, startsWith } from "./detect.js";
import { PORTABLE_FORMATS } from "./portable-formats.js";

const TAR_SIGNATURE_OFFSET = 257;
const isXzOrBzip2 = startsWith("\xfd7zXZ\0", "BZh");

const DARR_ARCHIVE: FileFormat = {
  name: "darr archive",
  matches: (head) => isXzOrBzip2(head) || hasSignature(head.bytes, "ustar", TAR_SIGNATURE_OFFSET),
  open: async (source, options) => (await import("./darr/archive-reader.js")).openDarrArchive(source, options),
};

const FILES = [...PORTABLE_FORMATS.files, DARR_ARCHIVE];

const FRAMES: FolderFormat = {
  matches: async (folder) => folder.list !== undefined,
  async open(folder, options) {
    const { openFrames } = await import("./frames/reader.js");
    return openFrames(folder, (source, frameOptions) => openFile(source, FILES, frameOptions), options);
  },
};

export const ALL_FORMATS: InputFormats = { files: FILES, folders: [...PORTABLE_FORMATS.folders, FRAMES] };
