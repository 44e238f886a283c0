import { startsWith } from "../detect.js";
import type { Format } from "../format.js";
import { displayTiff, pageShapeIn, selectTiffTags } from "./picture.js";

export const tiff = {
  name: "tiff",
  title: "TIFF",
  noun: "a TIFF image",
  extensions: [".tif", ".tiff", ".btf", ".tf8"],
  canBeFrame: true,
  choosers: ["pages", "member"],
  outputs: {
    tiff: { extensions: [".tif", ".tiff"], write: async (...args) => (await import("./writer.js")).writeTiff(...args) },
  },
  matches: startsWith("II*\0", "MM\0*", "II+\0", "MM\0+"),
  open: async (source, options) => (await import("./reader.js")).openTiff(source, options),
  selectTags: selectTiffTags,
  display: displayTiff,
  pageShape: pageShapeIn,
  geometry: async (header) => (await import("./geometry.js")).geometryOf(header),
} satisfies Format;
