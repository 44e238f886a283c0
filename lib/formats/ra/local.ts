import { bareFile } from "../../edit/bare-file.js";
import type { LocalArray } from "../../edit/local.js";

export const raFile: LocalArray = {
  ...bareFile,
  obstacle(opened) {
    const { compressed, gzip, codec } = opened.details;
    return compressed || gzip ? `compressed (${gzip ? "gzip" : codec})` : bareFile.obstacle(opened);
  },
};
