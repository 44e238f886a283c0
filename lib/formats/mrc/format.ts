import { pickEntries } from "../../array/metadata.js";
import type { Format } from "../format.js";
import { byteOrderOf } from "./layout.js";

/** The other tags count voxels, place them or sum them up, which holds only for the whole array as it was. */
const TRUE_OF_ANY_PART = ["mode", "version", "labels"];
const TRUE_OF_A_BOX = [...TRUE_OF_ANY_PART, "voxelSize", "axisOrder", "cellAngles"];

export const mrc = {
  name: "mrc",
  title: "MRC",
  noun: "an MRC file",
  extensions: [".mrc", ".mrcs", ".map"],
  // Its mark lies far enough in to be among another format's values.
  isLastResort: true,
  matches: ({ bytes }) => byteOrderOf(bytes) !== undefined,
  describe: async (start, options) => (await import("./reader.js")).openMrc(start, options),
  open: async (source, options) => (await import("./reader.js")).openMrc(source, options),
  geometry: async (header) => (await import("./reader.js")).geometryOf(header),
  selectTags(tags, shape, selection) {
    const isBox =
      selection?.picks.length === shape.length && selection.picks.every((pick) => "axis" in pick && pick.step === 1);
    const stillTrue = isBox ? TRUE_OF_A_BOX : TRUE_OF_ANY_PART;
    return "cellAngles" in tags ? pickEntries(tags, (key) => stillTrue.includes(key)) : tags;
  },
} satisfies Format;
