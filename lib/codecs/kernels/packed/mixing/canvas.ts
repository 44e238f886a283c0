// The planes as the model sees them: floats with a border, and beside each sample what went wrong in predicting it.
import { reserveZeroed } from "../../shared/arena";
import { channels, firstReference, height, planeCount, secondReference, width } from "../layout";
import { addProduct, splat } from "./floats";

const BORDER = 4;

/** A cell of a plane: the sample, and the sample less its prediction. */
const CELL_BYTES = 8;
/** A cell of the last three rows: each expert's error, then the fading means of this column. */
const TRACE_BYTES = 32;
const TRACE_ROWS = 3;

let pitch: i32 = 0;
let planes: usize = 0;
let planesKept: i32 = 0;
let traces: usize = 0;

/** The current sample's cell in its plane and in the two references. */
export let own: usize = 0;
export let first: usize = 0;
export let second: usize = 0;
/** Its trace, and those one and two rows up. */
export let trace: usize = 0;
export let traceAbove: usize = 0;
export let traceTwoAbove: usize = 0;
/** Fading means along the row: of the sample, and of its error. */
export let rowMeans: v128 = splat(0);

function planeBytes(): usize {
  return <usize>pitch * (height + 2 * BORDER);
}

function traceRowBytes(): usize {
  return TRACE_BYTES * (width + 2 * BORDER);
}

export function prepareCanvas(): void {
  pitch = CELL_BYTES * (width + 2 * BORDER);
  planesKept = min(planeCount(), 2 * channels + 1);
  // One more plane stays blank, for the first plane to refer to.
  planes = reserveZeroed((planesKept + 1) * planeBytes());
  rowMeans = splat(0);
  traces = reserveZeroed(TRACE_ROWS * traceRowBytes());
}

function cellOf(plane: i32, row: i32): usize {
  return (
    planes + (plane < 0 ? planesKept : plane % planesKept) * planeBytes() + (row + BORDER) * pitch + CELL_BYTES * BORDER
  );
}

function traceOf(row: i32): usize {
  return traces + ((row + TRACE_ROWS) % TRACE_ROWS) * traceRowBytes() + TRACE_BYTES * BORDER;
}

/** @inline */
export function cellOffset(up: i32, right: i32): i32 {
  return right * CELL_BYTES - up * pitch;
}

/** @inline */
export function sampleAt(cell: usize, up: i32, right: i32): f32 {
  return load<f32>(cell + cellOffset(up, right));
}

/** @inline */
export function residualAt(cell: usize, up: i32, right: i32): f32 {
  return load<f32>(cell + cellOffset(up, right), 4);
}

/** @inline */
export function expertErrorsAt(rowTrace: usize, right: i32): v128 {
  return v128.load(rowTrace + right * TRACE_BYTES);
}

/** Fading means down a column: of the sample, and of its error over a short and a long way. @inline */
export function columnMeansAt(right: i32): v128 {
  return v128.load(traceAbove + right * TRACE_BYTES, 16);
}

function repeatCell(cell: usize, from: usize, step: i32, count: i32): void {
  for (let done = 0; done < count; done++) store<u64>(from + done * step, load<u64>(cell));
}

/** The left border repeats the cell above the row's first. */
export function beginRow(plane: i32, row: i32): void {
  own = cellOf(plane, row);
  first = cellOf(firstReference(plane), row);
  second = cellOf(secondReference(plane), row);
  const rowsSoFar = plane * height + row;
  trace = traceOf(rowsSoFar);
  traceAbove = traceOf(rowsSoFar - 1);
  traceTwoAbove = traceOf(rowsSoFar - 2);
  if (row == 0) memory.fill(cellOf(plane, -BORDER) - CELL_BYTES * BORDER, 0, BORDER * pitch);
  repeatCell(own - pitch, own - CELL_BYTES, -CELL_BYTES, BORDER);
}

/** Records the current sample and moves on. In the first row, the border above repeats it from here on. */
export function advance(row: i32, sample: f32, residual: f32, expertErrors: v128): void {
  store<f32>(own, sample);
  store<f32>(own, residual, 4);
  if (row == 0) for (let up = 1; up <= BORDER; up++) repeatCell(own, own - up * pitch, CELL_BYTES, BORDER + 1);
  // The offset keeps the means from fading into subnormal numbers, which are slow.
  const latest = f32x4.add(f32x4(sample, abs(residual), abs(residual), 0), splat(1.0 / 64));
  rowMeans = addProduct(rowMeans, f32x4.sub(latest, rowMeans), splat(0.0625));
  v128.store(trace, expertErrors);
  v128.store(
    trace,
    addProduct(columnMeansAt(0), f32x4.sub(latest, columnMeansAt(0)), f32x4(0.0625, 0.25, 0.03125, 1)),
    16,
  );
  own += CELL_BYTES;
  first += CELL_BYTES;
  second += CELL_BYTES;
  trace += TRACE_BYTES;
  traceAbove += TRACE_BYTES;
  traceTwoAbove += TRACE_BYTES;
}

/** The right border repeats the row's last cell, and the border below repeats the last row. */
export function endRow(plane: i32, row: i32): void {
  repeatCell(own - CELL_BYTES, own, CELL_BYTES, BORDER);
  const rowStart = cellOf(plane, row) - CELL_BYTES * BORDER;
  if (row == height - 1) memory.copy(rowStart + pitch, rowStart, pitch);
}
