import type { Format } from "../format.js";

/** Nothing in such a file tells it from any other, so it is read only when a caller gives its layout. */
export const flat = {
  name: "flat",
  title: "bare values",
  noun: "a file of bare values",
  extensions: [".bin", ".raw"],
  outputs: {
    flat: {
      extensions: [".bin", ".raw"],
      isHeaderless: true,
      write: async (...args) => (await import("../shared/export.js")).writeFlat(...args),
    },
  },
  localFile: async () => (await import("#node/formats/flat/ledger.js")).flatFile,
} satisfies Format;
