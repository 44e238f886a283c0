// The formats that every runtime reads.
import { hasSignature } from "../array/bytes.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, VALUES_FILE } from "./darr/names.js";
import { type FileFormat, type FolderFormat, type InputFormats, startsWith } from "./detect.js";

/** The second is a header that a big-endian machine wrote as it lay in memory. */
const RA_SIGNATURES = ["rawarray", "yarrawar"];

export const RA: FileFormat = {
  name: "RA",
  matches: startsWith(...RA_SIGNATURES),
  open: async (source, options) => (await import("./ra/reader.js")).openRa(source, options),
};

export const GZIPPED_RA: FileFormat = {
  name: "RA",
  matches: ({ bytes, isGzipped }) => isGzipped && RA_SIGNATURES.some((signature) => hasSignature(bytes, signature)),
  open: async (source, options) => (await import("./ra/reader.js")).openGzippedRa(source, options),
};

export const NPY: FileFormat = {
  name: "NPY",
  matches: startsWith("\x93NUMPY"),
  open: async (source, options) => (await import("./npy/reader.js")).openNpy(source, options),
};

export const NPZ: FileFormat = {
  name: "NPZ",
  matches: startsWith("PK\x03\x04", "PK\x05\x06"),
  open: async (source, options) => (await import("./npy/npz.js")).openNpz(source, options),
};

const PNG: FileFormat = {
  name: "PNG",
  matches: startsWith("\x89PNG"),
  open: async (source, options) => (await import("./png/reader.js")).openPng(source, options),
};

const TIFF: FileFormat = {
  name: "TIFF",
  matches: startsWith("II*\0", "MM\0*", "II+\0", "MM\0+"),
  open: async (source, options) => (await import("./tiff/reader.js")).openTiff(source, options),
};

const DARR: FolderFormat = {
  // Any of these makes it a darr folder, so that the lack of another is what gets reported.
  // Early versions of Darr gave a ragged array no description of its own.
  async matches(folder) {
    for (const path of [DESCRIPTION_FILE, VALUES_FILE, `${INDICES_FOLDER}/${DESCRIPTION_FILE}`]) {
      const source = await folder.open(path);
      await source?.close();
      if (source) return true;
    }
    return false;
  },
  open: async (folder, options) => (await import("./darr/reader.js")).openDarr(folder, options),
};

export const PORTABLE_FORMATS: InputFormats = { files: [RA, GZIPPED_RA, NPY, NPZ, PNG, TIFF], folders: [DARR] };
