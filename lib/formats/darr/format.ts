import { hasSignature } from "../../array/bytes.js";
import type { Format, Output } from "../format.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, VALUES_FILE } from "./names.js";

const TAR_SIGNATURE_OFFSET = 257;

const archive = (compression: "xz" | "gz" | "bz2"): Output => ({
  extensions: [`.darr.tar.${compression}`, `.tar.${compression}`, `.t${compression}`],
  writePath: async (stream, path, options) =>
    (await import("#node/formats/darr/archive-writer.js")).writeDarrArchive(stream, path, { ...options, compression }),
  copyFolder: async (folder, path, options) =>
    (await import("#node/formats/darr/archive-writer.js")).archiveDarr(folder, path, { ...options, compression }),
});

export const darr = {
  name: "darr",
  title: "darr",
  noun: "a darr archive",
  extensions: [".darr", ".darr.tar"],
  outputs: {
    darr: {
      extensions: [".darr"],
      writePath: async (stream, path, options) =>
        (await import("#node/formats/darr/writer.js")).writeDarr(stream, path.replace(/(?<=.)[/\\]+$/, ""), options),
    },
    "darr.tar.xz": archive("xz"),
    "darr.tar.gz": archive("gz"),
    "darr.tar.bz2": archive("bz2"),
  },
  matches: ({ bytes }) => hasSignature(bytes, "ustar", TAR_SIGNATURE_OFFSET),
  open: async (source, options) => (await import("./archive-reader.js")).openDarrArchive(source, options),
  // Any of these makes it a darr folder, so that the lack of another is what gets reported.
  // Early versions of Darr gave a ragged array no description of its own.
  async matchesFolder(folder) {
    for (const path of [DESCRIPTION_FILE, VALUES_FILE, `${INDICES_FOLDER}/${DESCRIPTION_FILE}`]) {
      const source = await folder.open(path);
      await source?.close();
      if (source) return true;
    }
    return false;
  },
  openFolder: async (folder, options) => (await import("./reader.js")).openDarr(folder, options),
  localFolder: async () => (await import("#node/formats/darr/local/folder.js")).darrFolder,
} satisfies Format;
