import { asMap } from "../../array/metadata.js";
import { startsWith } from "../detect.js";
import type { Format } from "../format.js";
import { selectCards } from "./select.js";
import { offsetOf } from "./types.js";

export const fits = {
  name: "fits",
  title: "FITS",
  noun: "a FITS file",
  extensions: [".fits", ".fit", ".fts", ".fits.fz", ".fz"],
  choosers: ["member"],
  outputs: {
    fits: {
      extensions: [".fits", ".fit", ".fts"],
      write: async (...args) => (await import("./writer.js")).writeFits(...args),
    },
  },
  matches: startsWith("SIMPLE  ="),
  open: async (source, options) => (await import("./reader.js")).openFits(source, options),
  geometry: async (header) => (await import("./reader.js")).geometryOf(header),
  selectTags: selectCards,
  display({ dtype, metadata }) {
    const cards = asMap(metadata?.fits);
    const blank = cards.dtype === dtype && typeof cards.BLANK === "number" && !dtype.startsWith("float");
    return {
      samples: 1,
      isBottomUp: cards.ROWORDER !== "TOP-DOWN",
      ...(blank && { noData: Number(cards.BLANK) + Number(offsetOf(dtype)) }),
    };
  },
} satisfies Format;
