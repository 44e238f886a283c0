import { asMap } from "../../array/metadata.js";
import type { Format, Output } from "../format.js";
import { gzippedOutput } from "../outputs.js";
import { kindOf } from "./kind.js";
import { samplesOf, selectVoxels } from "./select.js";

const nii: Output = {
  extensions: [".nii"],
  write: async (...args) => (await import("./writer.js")).writeNifti(...args),
};

export const nifti = {
  name: "nifti",
  title: "NIfTI",
  noun: "a NIfTI file",
  extensions: [".nii", ".hdr"],
  outputs: { nii, "nii.gz": gzippedOutput(nii) },
  matches: ({ bytes }) => kindOf(bytes) !== undefined,
  describe: async (start, options) => (await import("./reader.js")).openNifti(start, options),
  open: async (source, options) => (await import("./reader.js")).openNifti(source, options),
  openByName: async (source, options) =>
    /\.img(\.(gz|bz2|xz))?$/i.test(source.name) ? (await import("./reader.js")).openImg(source, options) : undefined,
  geometry: async (header) => (await import("./tags.js")).geometryOf(header),
  selectTags: selectVoxels,
  display({ shape, metadata }) {
    const tags = asMap(metadata?.nifti);
    // Rows that advance to the front or to the top of the head are drawn from below.
    const [, front = 0, top = 0] = [tags.affine].flat().map((row) => Number([row].flat()[1]));
    return { samples: samplesOf(tags, shape) ?? 1, isBottomUp: front + top > 0 };
  },
} satisfies Format;
