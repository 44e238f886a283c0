// Weighted least squares on columns of float32.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../shared/arena";
import { sumOfFloats } from "./vectors";

/** float32 sums lose the precision that similar columns need, so they are moved to float64 this often. */
const RUN_BYTES: usize = 1024;
/** Keeps the system solvable when columns repeat or are all zero. */
const RIDGE: f64 = 1e-6;

/** @inline */
function addTo(sum: usize, terms: v128): void {
  store<f64>(sum, load<f64>(sum) + sumOfFloats(terms));
}

/** Adds to four entries in each of two rows the products of two `weighted` columns with four adjacent columns. */
function addProducts(weighted: usize, columns: usize, pitch: usize, bytes: usize, upper: usize, lower: usize): void {
  let upper0 = f32x4.splat(0);
  let upper1 = upper0;
  let upper2 = upper0;
  let upper3 = upper0;
  let lower0 = upper0;
  let lower1 = upper0;
  let lower2 = upper0;
  let lower3 = upper0;
  for (let at: usize = 0; at < bytes; at += 16) {
    const upperFactor = v128.load(weighted + at);
    const lowerFactor = v128.load(weighted + at, RUN_BYTES);
    const column0 = v128.load(columns + at);
    upper0 = f32x4.add(upper0, f32x4.mul(upperFactor, column0));
    lower0 = f32x4.add(lower0, f32x4.mul(lowerFactor, column0));
    const column1 = v128.load(columns + pitch + at);
    upper1 = f32x4.add(upper1, f32x4.mul(upperFactor, column1));
    lower1 = f32x4.add(lower1, f32x4.mul(lowerFactor, column1));
    const column2 = v128.load(columns + 2 * pitch + at);
    upper2 = f32x4.add(upper2, f32x4.mul(upperFactor, column2));
    lower2 = f32x4.add(lower2, f32x4.mul(lowerFactor, column2));
    const column3 = v128.load(columns + 3 * pitch + at);
    upper3 = f32x4.add(upper3, f32x4.mul(upperFactor, column3));
    lower3 = f32x4.add(lower3, f32x4.mul(lowerFactor, column3));
  }
  addTo(upper, upper0);
  addTo(upper + 8, upper1);
  addTo(upper + 16, upper2);
  addTo(upper + 24, upper3);
  addTo(lower, lower0);
  addTo(lower + 8, lower1);
  addTo(lower + 16, lower2);
  addTo(lower + 24, lower3);
}

/** @inline */
function rowBytesOf(unknowns: i32): usize {
  return 8 * (unknowns + 4);
}

/** @inline */
function productBytes(unknowns: i32): usize {
  return (unknowns + 2) * rowBytesOf(unknowns);
}

export function reserveProducts(unknowns: i32): usize {
  return reserveZeroed(productBytes(unknowns));
}

/**
 * The lower triangle of the products of the first `unknowns` columns and the next one with each other. `rowCount` must
 * be a multiple of four, and three more columns must be readable.
 */
export function productsOf(columns: usize, pitch: usize, unknowns: i32, rowCount: i32, importance: usize): usize {
  const products = reserveProducts(unknowns);
  const rowBytes = rowBytesOf(unknowns);
  const weighted = reserve(2 * RUN_BYTES);
  for (let start: usize = 0; start < <usize>(4 * rowCount); start += RUN_BYTES) {
    const bytes = min(RUN_BYTES, 4 * rowCount - start);
    for (let row = 0; row <= unknowns; row += 2) {
      const own = columns + row * pitch + start;
      for (let at: usize = 0; at < bytes; at += 16) {
        const factors = v128.load(importance + start + at);
        v128.store(weighted + at, f32x4.mul(v128.load(own + at), factors));
        v128.store(weighted + at, f32x4.mul(v128.load(own + pitch + at), factors), RUN_BYTES);
      }
      for (let column = 0; column <= row; column += 4) {
        const sums = products + row * rowBytes + 8 * column;
        addProducts(weighted, columns + column * pitch + start, pitch, bytes, sums, sums + rowBytes);
      }
    }
  }
  return products;
}

/** Makes `pool` the products of its own rows and those of `products` together. */
export function poolProducts(pool: usize, products: usize, unknowns: i32): void {
  for (let at: usize = 0; at < productBytes(unknowns); at += 8)
    store<f64>(pool + at, load<f64>(pool + at) + load<f64>(products + at));
}

/** Makes the column one of zeros, whose unknown then is 0. */
export function leaveOut(products: usize, unknowns: i32, column: i32): void {
  const rowBytes = rowBytesOf(unknowns);
  memory.fill(products + column * rowBytes, 0, rowBytes);
  for (let row = column; row <= unknowns; row++) store<f64>(products + row * rowBytes + 8 * column, 0);
}

/** Finds the float64 `solution` that best gives the last column. Returns the weighted squares of what it misses. */
export function solveProducts(products: usize, unknowns: i32, solution: usize): f64 {
  const rowBytes = rowBytesOf(unknowns);
  const matrix = reserve(productBytes(unknowns));
  // Cholesky; the target's row becomes the result of the forward substitution.
  for (let row = 0; row <= unknowns; row++) {
    const own = matrix + row * rowBytes;
    for (let column = 0; column <= row; column++) {
      const other = matrix + column * rowBytes;
      const product = load<f64>(products + row * rowBytes + 8 * column);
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
  const missed = load<f64>(matrix + unknowns * (rowBytes + 8));
  return missed * missed;
}

export function solveLeastSquares(
  columns: usize,
  pitch: usize,
  unknowns: i32,
  rowCount: i32,
  importance: usize,
  solution: usize,
): void {
  const mark = arenaMark();
  solveProducts(productsOf(columns, pitch, unknowns, rowCount, importance), unknowns, solution);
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
