import type { ByteSource } from "../io/source.js";
import { type BandOptions, bandsOf } from "./bands.js";
import { checksumsOf } from "./checksums.js";
import { encodeDescription, FIRST_DATA_ROW, type Layout, PARITY_ROWS, type Region } from "./layout.js";

/** The protected bytes and the room for their block. What is written can be read back. */
export interface Canvas extends ByteSource {
  write(bytes: Uint8Array, position: number): Promise<void>;
}

async function writeTable(canvas: Canvas, region: Region, options: BandOptions): Promise<number> {
  let digest = 0;
  for await (const checked of checksumsOf(canvas, region, options)) {
    await canvas.write(checked.pages, checked.table);
    digest = checked.digest;
  }
  return digest;
}

/** Writes the block, and gives the digest of the bytes that it protects. */
export async function protect(canvas: Canvas, layout: Layout, options: BandOptions = {}): Promise<number> {
  const { signal } = options;
  for await (const { offset, width, rows } of bandsOf(canvas, layout, FIRST_DATA_ROW, options)) {
    for (let row = 0; row < PARITY_ROWS; row++) {
      await canvas.write(rows.subarray(row * width, (row + 1) * width), layout.startOf(PARITY_ROWS + row) + offset);
    }
  }
  const digest = await writeTable(canvas, layout.data, options);
  const description = encodeDescription({ layout, digest });
  for (const position of layout.descriptions) await canvas.write(description, position);
  await writeTable(canvas, layout.parity, { signal });
  return digest;
}
