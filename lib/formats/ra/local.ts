import { bareFile } from "../../edit/bare-file.js";
import type { LocalArray } from "../../edit/local.js";

export const raFile: LocalArray = {
  ...bareFile,
  obstacle(opened) {
    const { compressed, codec } = opened.details;
    return compressed ? `compressed (${codec})` : bareFile.obstacle(opened);
  },
};
