// Writes values over a selection. Only the selected bytes are written, never their neighbours,
// so processes that write disjoint selections cannot undo each other's work.
import { itemSizeOf, type RecordField } from "../array/dtype.js";
import { selectedRuns } from "../array/selecting/gather.js";
import type { Block } from "../array/values/blocks.js";
import { fieldBytes } from "../array/records.js";
import { reverseAxes } from "../array/reverse-axes.js";
import type { ResolvedSelection } from "../array/selecting/selection.js";
import { elementCount, stridesOf } from "../array/shape.js";
import { alignedShape, spreadValues } from "./broadcast.js";
import type { RowFile } from "./row-file.js";
import { STEP_BYTES, type Steps } from "../io/fs/durable/steps.js";

/** What one call costs, counted in bytes towards the next pause. */
const CALL_BYTES = 2 ** 10;

/** The selection's runs in bytes, as if the bytes of an element were one more axis. */
function byteRuns(file: RowFile, selection: ResolvedSelection, field?: RecordField): ReturnType<typeof selectedRuns> {
  const { shape, layout } = file;
  const itemSize = itemSizeOf(layout.dtype);
  const strides = layout.fortranOrder ? stridesOf(shape.toReversed()).reverse() : stridesOf(shape);
  const length = field ? fieldBytes(field) : itemSize;
  const picks = [...selection.picks, { axis: shape.length, start: field?.offset ?? 0, step: 1, length }];
  const inBytes = { picks, origin: selection.origin, shape: [...selection.shape, length] };
  return selectedRuns(inBytes, [...strides.map((stride) => stride * itemSize), 1]);
}

export function* scatter(file: RowFile, selection: ResolvedSelection, values: Block, field?: RecordField): Steps {
  const itemSize = itemSizeOf((field ?? file.layout).dtype);
  let target = [...selection.shape, ...(field?.shape ?? [])];
  let shape = alignedShape(values, target);
  if (elementCount(target) === 0) return;
  let bytes = file.toStored(values.bytes, field);
  // Going through a column-major file in its own order makes the runs long.
  if (file.layout.fortranOrder && !field) {
    bytes = reverseAxes(bytes, shape, itemSize);
    shape = shape.toReversed();
    target = target.toReversed();
    selection = { ...selection, picks: selection.picks.toReversed(), shape: target };
  }
  const runs = byteRuns(file, selection, field);
  const pieces = spreadValues({ bytes, shape }, target, itemSize);
  let piece: Uint8Array = new Uint8Array();
  let used = 0;
  let sincePause = 0;
  for (const start of runs.starts) {
    for (let done = 0; done < runs.length;) {
      if (used === piece.length) {
        piece = pieces.next().value as Uint8Array;
        used = 0;
      }
      const length = Math.min(runs.length - done, piece.length - used, STEP_BYTES);
      file.overwrite(piece.subarray(used, used + length), start + done);
      done += length;
      used += length;
      sincePause += length + CALL_BYTES;
      if (sincePause < STEP_BYTES) continue;
      sincePause = 0;
      yield;
    }
  }
}
