// Weighted least squares that follows the picture: each block of columns keeps fading sums of products, and a block's
// weights are solved from those around it.
import { reserve, reserveZeroed } from "../../shared/arena";
import { width } from "../layout";
import { addProduct, addScaled, dotProduct, splat } from "./floats";

/** Wider pictures get wider blocks, which bounds the memory. */
const MOST_BLOCKS = 2048;
/** Added to the diagonal, so that inputs which never vary get no weight. */
const RIDGE: f32 = 0.5;

/** Rows of a lower triangle, each padded to whole vectors. @inline */
function rowOffset(row: i32): usize {
  const vectors = row >> 2;
  return 16 * (vectors + 1) * (2 * vectors + (row & 3));
}

/** An observation is `size` floats: the target, then the inputs. */
@unmanaged
export class Regression {
  size!: i32;
  blockWidth!: i32;
  /** What a block's sums keep from one row to the next, and count for in the block beside it. */
  fading!: f32;
  sideways!: f32;
  /** The block that `weights` were solved for, or -1. */
  block!: i32;
  blocks!: usize;
  overall!: usize;
  system!: usize;
  weights!: usize;
  /** Observations in this block that are not yet in its sums, plain and weighted. */
  pending!: usize;
  pendingCount!: i32;
  /** What the long-run mean of the sums, `overall`, counts for. */
  prior!: f32;

  static create(size: i32, blockWidth: i32, fading: f32, sideways: f32, prior: f32): Regression {
    const regression = changetype<Regression>(reserve(offsetof<Regression>()));
    regression.size = size;
    regression.blockWidth = max(blockWidth, (width + MOST_BLOCKS - 1) / MOST_BLOCKS);
    regression.fading = fading;
    regression.sideways = sideways;
    regression.prior = prior;
    regression.block = -1;
    regression.blocks = reserveZeroed((width / regression.blockWidth + 5) * rowOffset(size));
    regression.overall = reserveZeroed(rowOffset(size));
    regression.system = reserve(rowOffset(size));
    regression.weights = reserveZeroed(4 * size);
    regression.pending = reserve(8 * size * regression.blockWidth);
    regression.pendingCount = 0;
    return regression;
  }

  /** The observation's target must still be 0. */
  predict(observation: usize, column: i32): f32 {
    const block = column / this.blockWidth;
    if (block != this.block) {
      this.leaveBlock();
      this.block = block;
      this.gatherSystem();
      this.solve();
    }
    return dotProduct(this.weights, observation, this.size);
  }

  observe(observation: usize, importance: f32): void {
    const bytes = <usize>(4 * this.size);
    const plain = this.pending + 2 * bytes * this.pendingCount++;
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(plain + at, v128.load(observation + at));
      v128.store(plain + bytes + at, f32x4.mul(v128.load(observation + at), splat(importance)));
    }
  }

  /** Fades the block's sums and adds its observations, four rows of the triangle at a time. */
  leaveBlock(): void {
    const pitch = <usize>(8 * this.size);
    const end = this.pending + pitch * this.pendingCount;
    const fading = splat(this.fading);
    const sums = this.blocks + (this.block + 2) * rowOffset(this.size);
    for (let row = 0; row < this.size && this.pendingCount > 0; row += 4) {
      const rowBytes = <usize>(4 * row + 16);
      for (let column: usize = 0; column < rowBytes; column += 16) {
        const cell = sums + rowOffset(row) + column;
        let first = f32x4.mul(v128.load(cell), fading);
        let second = f32x4.mul(v128.load(cell + rowBytes), fading);
        let third = f32x4.mul(v128.load(cell + 2 * rowBytes), fading);
        let fourth = f32x4.mul(v128.load(cell + 3 * rowBytes), fading);
        for (let plain = this.pending; plain < end; plain += pitch) {
          const values = v128.load(plain + column);
          const weighted = plain + (pitch >> 1) + 4 * row;
          first = addProduct(first, v128.load32_splat(weighted), values);
          second = addProduct(second, v128.load32_splat(weighted, 4), values);
          third = addProduct(third, v128.load32_splat(weighted, 8), values);
          fourth = addProduct(fourth, v128.load32_splat(weighted, 12), values);
        }
        v128.store(cell, first);
        v128.store(cell + rowBytes, second);
        v128.store(cell + 2 * rowBytes, third);
        v128.store(cell + 3 * rowBytes, fourth);
      }
    }
    this.pendingCount = 0;
    this.block = -1;
  }

  private gatherSystem(): void {
    const bytes = rowOffset(this.size);
    const sums = this.blocks + this.block * bytes;
    const sideways = splat(this.sideways);
    const prior = splat(this.prior);
    const rate = splat(1.0 / 256);
    const system = this.system;
    const overall = this.overall;
    for (let at: usize = 0; at < bytes; at += 16) {
      const cell = sums + at;
      const far = f32x4.add(v128.load(cell), v128.load(cell + 4 * bytes));
      const near = f32x4.add(v128.load(cell + bytes), v128.load(cell + 3 * bytes));
      const local = addProduct(v128.load(cell + 2 * bytes), sideways, addProduct(near, sideways, far));
      const usual = addProduct(v128.load(overall + at), rate, f32x4.sub(local, v128.load(overall + at)));
      v128.store(overall + at, usual);
      v128.store(system + at, addProduct(local, prior, usual));
    }
  }

  /** Gaussian elimination from the last input to the first, which leaves the target's column to substitute back. */
  private solve(): void {
    const system = this.system;
    const weights = this.weights;
    for (let input = 1; input < this.size; input++) {
      const diagonal = system + rowOffset(input) + 4 * input;
      store<f32>(diagonal, load<f32>(diagonal) * (1 + 1.0 / 65536) + RIDGE);
    }
    for (let pivot = this.size - 1; pivot > 0; pivot--) {
      const pivotRow = system + rowOffset(pivot);
      const diagonal = load<f32>(pivotRow + 4 * pivot);
      const inverse: f32 = diagonal > RIDGE / 2 ? 1 / diagonal : 0;
      store<f32>(pivotRow + 4 * pivot, inverse);
      const factor = splat(-inverse);
      for (let row = 1; row < pivot; row++) {
        addScaled(system + rowOffset(row), pivotRow, f32x4.mul(v128.load32_splat(pivotRow + 4 * row), factor), row + 1);
      }
    }
    for (let input = 1; input < this.size; input++) {
      const row = system + rowOffset(input);
      let rest = load<f32>(row);
      for (let earlier = 1; earlier < input; earlier++)
        rest -= load<f32>(row + 4 * earlier) * load<f32>(weights + 4 * earlier);
      store<f32>(weights + 4 * input, rest * load<f32>(row + 4 * input));
    }
  }
}
