import { startsWith } from "../detect.js";
import type { Format } from "../format.js";

export const npz: Format = {
  name: "npz",
  title: "NPZ",
  noun: "a NumPy file",
  extensions: [".npz"],
  canBeFrame: true,
  isFrameByName: true,
  choosers: ["member"],
  matches: startsWith("PK\x03\x04", "PK\x05\x06"),
  open: async (source, options) => (await import("./reader.js")).openNpz(source, options),
};
