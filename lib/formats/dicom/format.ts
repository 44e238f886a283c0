import { asMap } from "../../array/metadata.js";
import type { Format } from "../format.js";
import { asPalette } from "../shared/picture.js";
import { selectImages } from "./select.js";
import { startOf } from "./start.js";

export const dicom = {
  name: "dicom",
  title: "DICOM",
  noun: "a DICOM file",
  extensions: [".dcm", ".dicom", ".ima"],
  choosers: ["member"],
  matches: ({ bytes }) => startOf(bytes) !== undefined,
  open: async (source, options) => (await import("./reader.js")).openDicom(source, options),
  matchesFolder: async (...args) => (await import("./folder.js")).isMostlyDicom(...args),
  openFolder: async (folder, options) => (await import("./series.js")).openSeries(folder, options),
  groupSeries: async (...args) => (await import("./series.js")).groupSeries(...args),
  geometry: async (header) => (await import("./geometry.js")).geometryOf(header),
  selectTags: selectImages,
  display({ shape, metadata }) {
    const { PhotometricInterpretation: colours, SamplesPerPixel: samples, palette } = asMap(metadata?.dicom);
    return {
      samples: samples === shape.at(-1) ? samples : 1,
      isInverted: colours === "MONOCHROME1",
      isYCbCr: /^YBR_(FULL|PARTIAL)/.test(String(colours)),
      palette: asPalette(palette, 255),
    };
  },
} satisfies Format;
