import { type Input, type InputOptions, withInput } from "./open-input.js";
import { preview as drawPreview, type PreviewOptions as DrawingOptions } from "./preview.js";
import { selectFrom } from "./select.js";
import type { Selection } from "../array/selection.js";
import { dequantizeReader } from "./values.js";

export interface PreviewOptions extends InputOptions, DrawingOptions {
  /** The part to show, by NumPy's rules. */
  slice?: Selection;
}

/** The bytes of a PNG to look at: one plane or a contact sheet, with its contrast stretched, or a 1-D array's plot. */
export function preview(input: Input, options: PreviewOptions = {}): Promise<Uint8Array> {
  return withInput(input, options, (reader) => {
    const values = dequantizeReader(reader);
    return drawPreview(options.slice === undefined ? values : selectFrom(values, options.slice, options), options);
  });
}
