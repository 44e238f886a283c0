import { startsWith } from "../detect.js";
import type { Format } from "../format.js";

export const npy = {
  name: "npy",
  title: "NPY",
  noun: "a NumPy file",
  extensions: [".npy"],
  canBeFrame: true,
  readsForward: true,
  outputs: {
    npy: { extensions: [".npy"], write: async (...args) => (await import("./writer.js")).writeNpy(...args) },
  },
  matches: startsWith("\x93NUMPY"),
  describe: async (start, options) => (await import("./reader.js")).openNpy(start, options),
  open: async (source, options) => (await import("./reader.js")).openNpy(source, options),
  localFile: async () => (await import("#node/edit/bare-file.js")).bareFile,
} satisfies Format;
