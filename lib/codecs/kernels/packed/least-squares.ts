// Weighted least squares on columns of float32.
import { arenaMark, releaseTo, reserve } from "../shared/arena";
import { sumOfFloats } from "./vectors";

/** float32 sums lose the precision that similar columns need, so they are moved to float64 this often. */
const RUN_BYTES: usize = 1024;
/** Keeps the system solvable when columns repeat or are all zero. */
const RIDGE: f64 = 1e-6;

/** Adds to four entries the products of `weighted` with four adjacent columns. */
function addProducts(weighted: usize, columns: usize, pitch: usize, bytes: usize, sums: usize): void {
  let first = f32x4.splat(0);
  let second = first;
  let third = first;
  let fourth = first;
  for (let at: usize = 0; at < bytes; at += 16) {
    const factor = v128.load(weighted + at);
    first = f32x4.add(first, f32x4.mul(factor, v128.load(columns + at)));
    second = f32x4.add(second, f32x4.mul(factor, v128.load(columns + pitch + at)));
    third = f32x4.add(third, f32x4.mul(factor, v128.load(columns + 2 * pitch + at)));
    fourth = f32x4.add(fourth, f32x4.mul(factor, v128.load(columns + 3 * pitch + at)));
  }
  store<f64>(sums, load<f64>(sums) + sumOfFloats(first));
  store<f64>(sums + 8, load<f64>(sums + 8) + sumOfFloats(second));
  store<f64>(sums + 16, load<f64>(sums + 16) + sumOfFloats(third));
  store<f64>(sums + 24, load<f64>(sums + 24) + sumOfFloats(fourth));
}

/** Fills the lower triangle of the products of all columns with each other. */
function multiplyColumns(
  columns: usize,
  pitch: usize,
  columnCount: i32,
  rowCount: i32,
  importance: usize,
  matrix: usize,
  rowBytes: usize,
): void {
  const weighted = reserve(RUN_BYTES);
  memory.fill(matrix, 0, columnCount * rowBytes);
  for (let start: usize = 0; start < <usize>(4 * rowCount); start += RUN_BYTES) {
    const bytes = min(RUN_BYTES, 4 * rowCount - start);
    for (let row = 0; row < columnCount; row++) {
      for (let at: usize = 0; at < bytes; at += 16) {
        v128.store(
          weighted + at,
          f32x4.mul(v128.load(columns + row * pitch + start + at), v128.load(importance + start + at)),
        );
      }
      for (let column = 0; column <= row; column += 4) {
        addProducts(weighted, columns + column * pitch + start, pitch, bytes, matrix + row * rowBytes + 8 * column);
      }
    }
  }
}

/**
 * Finds the float64 `solution` for the first `unknowns` columns that best gives the next one. `rowCount` must be a
 * multiple of four, and three more columns must be readable.
 */
export function solveLeastSquares(
  columns: usize,
  pitch: usize,
  unknowns: i32,
  rowCount: i32,
  importance: usize,
  solution: usize,
): void {
  const mark = arenaMark();
  const rowBytes = <usize>(8 * (unknowns + 4));
  const matrix = reserve((unknowns + 1) * rowBytes);
  multiplyColumns(columns, pitch, unknowns + 1, rowCount, importance, matrix, rowBytes);
  // Cholesky; the target's row becomes the result of the forward substitution.
  for (let row = 0; row <= unknowns; row++) {
    const own = matrix + row * rowBytes;
    for (let column = 0; column <= row; column++) {
      const other = matrix + column * rowBytes;
      const product = load<f64>(own + 8 * column);
      let rest = product;
      for (let earlier = 0; earlier < column; earlier++)
        rest -= load<f64>(own + 8 * earlier) * load<f64>(other + 8 * earlier);
      store<f64>(
        own + 8 * column,
        column < row ? rest / load<f64>(other + 8 * column) : sqrt(max(rest, 0) + RIDGE * product + RIDGE),
      );
    }
  }
  for (let column = unknowns - 1; column >= 0; column--) {
    let rest = load<f64>(matrix + unknowns * rowBytes + 8 * column);
    for (let row = column + 1; row < unknowns; row++) {
      rest -= load<f64>(matrix + row * rowBytes + 8 * column) * load<f64>(solution + 8 * row);
    }
    store<f64>(solution + 8 * column, rest / load<f64>(matrix + column * rowBytes + 8 * column));
  }
  releaseTo(mark);
}

/** The column after the unknowns, less what `solution` gives for it. */
export function computeResiduals(
  columns: usize,
  pitch: usize,
  unknowns: i32,
  rowCount: i32,
  solution: usize,
  residuals: usize,
): void {
  memory.copy(residuals, columns + unknowns * pitch, 4 * rowCount);
  for (let column = 0; column < unknowns; column++) {
    const factor = f32x4.splat(<f32>load<f64>(solution + 8 * column));
    for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
      v128.store(
        residuals + at,
        f32x4.sub(v128.load(residuals + at), f32x4.mul(factor, v128.load(columns + column * pitch + at))),
      );
    }
  }
}
