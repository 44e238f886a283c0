import { startsWith } from "../detect.js";
import type { Format } from "../format.js";
import { asPalette, pictureTags, selectPicture } from "../shared/picture.js";

export const png = {
  name: "png",
  title: "PNG",
  noun: "a PNG image",
  extensions: [".png"],
  canBeFrame: true,
  outputs: { png: { extensions: [".png"], write: async (...args) => (await import("./writer.js")).writePng(...args) } },
  matches: startsWith("\x89PNG"),
  open: async (source, options) => (await import("./reader.js")).openPng(source, options),
  selectTags: selectPicture,
  display(header) {
    const { sameType, tags } = pictureTags(header, "png");
    return sameType && tags.color === "palette" ? { palette: asPalette(tags.palette, 255) } : {};
  },
} satisfies Format;
