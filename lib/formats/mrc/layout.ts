// What tells an MRC file, and its byte order.
import { dataViewOf, hasSignature } from "../../array/bytes.js";

export const HEADER_BYTES = 1024;

/** The oldest files lack the mark, and have their origin in its place. */
export const isStamped = (header: Uint8Array): boolean => hasSignature(header, "MAP", 208) && header[211] % 32 === 0;

/** Undefined for any other file. Programs get the machine stamp wrong, so the numbers themselves decide first. */
export function byteOrderOf(header: Uint8Array): "little" | "big" | undefined {
  if (header.length < 224) return undefined;
  const view = dataViewOf(header);
  function likeness(isLittle: boolean): number {
    const word = (number: number): number => view.getUint32(4 * number, isLittle);
    const hasSizes = [0, 1, 2].every((axis) => word(axis) < 2 ** 24) && word(3) < 256;
    const hasAxes = [16, 17, 18].map(word).sort().join() === "1,2,3";
    return 2 * Number(hasSizes) + Number(hasAxes);
  }
  const little = likeness(true);
  const big = likeness(false);
  if (!isStamped(header) && Math.max(little, big) < 3) return undefined;
  return big > little || (big === little && header[212] === 0x11) ? "big" : "little";
}
