import type { Command } from "../command.js";

interface Listing {
  summary: string;
  load(): Promise<{ default: Command }>;
}

/** A command is loaded only when it is called, so that the quick ones start quickly. */
export const COMMANDS: Record<string, Listing> = {
  pack: { summary: "Compress any file, folder or whole tree, without loss.", load: () => import("./pack.js") },
  unpack: { summary: "Extract the originals from an archive, byte for byte.", load: () => import("./unpack.js") },
  list: { summary: "List what an archive holds, with sizes and savings.", load: () => import("./list.js") },
  convert: { summary: "Write an array in another format, codec, dtype or order.", load: () => import("./convert.js") },
  info: { summary: "Print what a file's headers say, as YAML.", load: () => import("./info.js") },
  verify: { summary: "Check files against their checksums.", load: () => import("./verify.js") },
  diff: { summary: "Compare two arrays, or originals with their archive.", load: () => import("./diff.js") },
  bench: { summary: "Compare the codecs on your own files.", load: () => import("./bench.js") },
  preview: { summary: "Draw a plane or a contact sheet as a PNG.", load: () => import("./preview.js") },
  readcode: { summary: "Print code that reads an array in another language.", load: () => import("./readcode.js") },
  repair: { summary: "Heal a damaged file or folder, or save what is intact.", load: () => import("./repair.js") },
  reshape: { summary: "Give the same values another shape.", load: () => import("./reshape.js") },
  serve: { summary: "Open an archive in other programs, without unpacking it.", load: () => import("./serve.js") },
  interact: { summary: "Open or create an array in a JavaScript console.", load: () => import("./interact.js") },
};
