import type { Selection } from "../../array/selecting/selection.js";
import { warnOfSlips } from "../../array/options.js";
import { metadataOfPart } from "../../formats/all.js";
import { type Input, type InputOptions, withInput } from "../../ops/input/open-input.js";
import { type DrawingOptions, drawPreview } from "./draw.js";
import { selectFrom } from "../../stream/transforms/select.js";
import { dequantizeReader } from "../../stream/transforms/values.js";

export interface PreviewOptions extends InputOptions, DrawingOptions {
  /** The part to show, by NumPy's rules. */
  slice?: Selection;
}

/** The bytes of a PNG to look at: one plane or a contact sheet, with its contrast stretched, or a 1-D array's plot. */
export function preview(input: Input, options: PreviewOptions = {}): Promise<Uint8Array> {
  warnOfSlips("preview", options);
  return withInput(input, options, (reader) => {
    const values = dequantizeReader(reader);
    return drawPreview(
      options.slice === undefined ? values : selectFrom(values, options.slice, { ...options, metadataOfPart }),
      options,
    );
  });
}
