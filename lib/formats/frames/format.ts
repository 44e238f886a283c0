import type { Format } from "../format.js";
import { selectFrames } from "./select.js";

export const frames = {
  name: "frames",
  title: "a folder of frames",
  noun: "a folder of frames",
  extensions: [],
  choosers: ["pages", "member"],
  isLastResort: true,
  outputs: {
    frames: {
      extensions: [],
      isNewFolder: true,
      writePath: async (...args) => (await import("#node/formats/frames/writer.js")).writeFrames(...args),
    },
  },
  matchesFolder: async (folder) => folder.list !== undefined,
  openFolder: async (folder, options) => (await import("./reader.js")).openFrames(folder, options),
  selectMetadata: selectFrames,
} satisfies Format;
