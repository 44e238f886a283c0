// An interlaced PNG holds its picture in seven passes, each a smaller picture of every so many rows and columns.
import { type DType, itemSizeOf } from "../array/dtype.js";
import { elementCount } from "../array/shape.js";
import { BLOCK_BYTES } from "../stream/reader.js";
import { PNG_PASSES, type Run } from "../stream/runs.js";
import { formOf, storedLengthOf } from "./split.js";

/** The passes of a bare run, in bands of rows that need no splitting. */
export function* passesOf(run: Run, dtype: DType): Generator<Run> {
  const { start, shape } = run.box;
  const { samples = 1 } = run.recipe;
  const rowAxis = shape.length - (samples > 1 ? 3 : 2);
  const [height, width] = shape.slice(rowAxis);
  const bandRows = 8 * Math.ceil(BLOCK_BYTES / (8 * elementCount(shape.slice(rowAxis + 1)) * itemSizeOf(dtype)));
  let { position } = run;
  for (const { top, left, down, across } of PNG_PASSES.filter((pass) => pass.left < width)) {
    const steps = shape.map(() => 1).toSpliced(rowAxis, 2, down, across);
    const rowLength = samples * Math.ceil((width - left) / across);
    for (let row = top; row < height; row += bandRows) {
      const box = {
        start: start.toSpliced(rowAxis, 2, start[rowAxis] + row, start[rowAxis + 1] + left),
        shape: shape.toSpliced(rowAxis, 2, Math.min(bandRows, height - row), width - left),
      };
      const band = { ...run, position, box, recipe: { ...run.recipe, steps, rowLength, isTop: row === top } };
      const length = storedLengthOf(formOf(band, dtype), dtype);
      yield { ...band, length };
      position += length;
    }
  }
}
