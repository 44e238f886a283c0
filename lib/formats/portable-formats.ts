// The formats that every runtime reads.
import { hasSignature } from "../array/bytes.js";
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

const NPZ: FileFormat = {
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
  // Either file makes it a darr folder, so that the lack of the other is what gets reported.
  async matches(folder) {
    const source = (await folder.open("arraydescription.json")) ?? (await folder.open("arrayvalues.bin"));
    await source?.close();
    return source !== undefined;
  },
  open: async (folder, options) => (await import("./darr/reader.js")).openDarr(folder, options),
};

export const PORTABLE_FORMATS: InputFormats = { files: [RA, GZIPPED_RA, NPY, NPZ, PNG, TIFF], folders: [DARR] };
