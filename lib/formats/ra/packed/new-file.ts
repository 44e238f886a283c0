// What the synchronous and the streaming writer share.
import { itemSizeOf } from "../../../array/dtype.js";
import { RawArrayError } from "../../../array/errors.js";
import { byteLengthOf, sameShape, type Shape } from "../../../array/shape.js";
import { chooseTileShape, type PackedCodec, SLAB_BYTES, TILE_BYTES } from "../../../codecs/tiling.js";
import type { RaHeader } from "../header.js";
import type { Plan } from "../plan.js";
import { rowsOf, withRows } from "../tiles/chunks.js";
import { MAX_ELEMENT_BYTES } from "../tiles/grid.js";
import { gridOf } from "./bands.js";
import { BARE, encodeFront, type Front, newFront, UNCOUNTED } from "./front.js";
import { Packer } from "./packer.js";
import { DESCRIPTION, SPARE_DESCRIPTION } from "./sections.js";

/**
 * A file goes out from front to back, so its header can give its length only if all of it is held back first.
 * That is done where neither the values nor the file are longer than this.
 */
const HELD_BYTES = 2 ** 23;
const MAX_SPARE_BYTES = 2 ** 16;

/** The tile for an array that may get any number of rows. */
function growingTileShape({ dtype, shape }: Pick<RaHeader, "dtype" | "shape">): Shape {
  return chooseTileShape(dtype, withRows(shape, 2 ** 40));
}

/** How many rows to put in one band of a file that exists. */
export function depthFor(front: Front): number {
  const [depth = 1, ...rowTile] = growingTileShape(front.header);
  if (sameShape(rowTile, front.rowTile)) return depth;
  const { tileBytes, count } = gridOf(front, 0, 1);
  return Math.max(1, Math.floor(Math.min(TILE_BYTES, SLAB_BYTES / count) / Math.max(1, tileBytes)));
}

export interface NewFileOptions {
  isOpenEnded?: boolean;
  tileShape?: Shape;
  /** The label of the section that the file is to be. */
  part?: Uint8Array;
}

export class NewFile {
  readonly packer: Packer;
  readonly tileShape: Shape;

  constructor(
    private readonly plan: Plan,
    codec: PackedCodec,
    private readonly options: NewFileOptions = {},
  ) {
    const { header, meaning = new Uint8Array(0) } = plan;
    const { isOpenEnded, tileShape, part = new Uint8Array(0) } = options;
    if (itemSizeOf(header.dtype) > MAX_ELEMENT_BYTES) {
      throw new RawArrayError(
        "UNSUPPORTED",
        `records over ${MAX_ELEMENT_BYTES} bytes cannot be packed; use the codec raw`,
      );
    }
    const rows = isOpenEnded ? 0 : rowsOf(header);
    const usual = rows > 0 ? chooseTileShape(header.dtype, header.shape) : growingTileShape(header);
    const chosen = tileShape ?? usual.map((length, axis) => (plan.apartAxes.includes(axis) ? 1 : length));
    const lengths = withRows(header.shape, rows || Infinity);
    this.tileShape = chosen.map((length, axis) => Math.min(length, lengths[axis]));
    const rowTile = (lengths.includes(0) ? header.shape : this.tileShape).slice(1);
    const stored = { ...header, shape: withRows(header.shape, rows), size: Infinity };
    this.packer = new Packer(newFront(stored, codec, isOpenEnded ? UNCOUNTED : 0, { part, meaning, rowTile }));
    this.packer.state.rows = rows;
  }

  /** Whether all that was made so far must be held back, in case the front can still be replaced. */
  get isHeld(): boolean {
    return !this.options.isOpenEnded && Math.max(byteLengthOf(this.plan.header), this.packer.state.end) <= HELD_BYTES;
  }

  /** What comes before the chunks. A large file has its metadata here too, in case its writer is killed. */
  *opening(): Generator<Uint8Array> {
    const { description } = this.plan;
    yield encodeFront(this.packer.front);
    if (!description || this.isHeld || description.length > MAX_SPARE_BYTES) return;
    yield* this.packer.wholeSection(SPARE_DESCRIPTION, description);
  }

  /** What ends the file, and the front with all that is known by then. */
  closing(): { records: Uint8Array[]; front: Uint8Array } {
    const { description } = this.plan;
    const records = description ? [...this.packer.wholeSection(DESCRIPTION, description)] : [];
    const isBare = this.isHeld && this.packer.canBeBare;
    if (!isBare) records.push(...this.packer.commit(true));
    return { records, front: encodeFront(this.packer.frontNow(isBare ? BARE : 0)) };
  }
}
