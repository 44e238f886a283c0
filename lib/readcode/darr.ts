import type { Language } from "./language.js";
import { quoteLikeJson } from "./quote.js";

export const darr: Language = {
  name: "darr",
  title: "Python with Darr",
  comment: (text) => `# ${text}`,
  supports: ({ folder }) => folder !== undefined,
  lines({ folder = ".", indices }) {
    const path = quoteLikeJson(folder);
    if (!indices) return ["import darr", `a = darr.Array(${path})`];
    return [
      "import darr",
      `a = darr.RaggedArray(${path})`,
      "def getsubarray(k):  # k counts from 0",
      "    return a[k]",
    ];
  },
};
