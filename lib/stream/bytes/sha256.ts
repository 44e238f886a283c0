import { createHash } from "node:crypto";
import type { Pieces } from "./pieces.js";

/** The SHA-256 of all the pieces, in hexadecimal. */
export async function digestOf(pieces: Pieces): Promise<string> {
  const hash = createHash("sha256");
  for await (const piece of pieces) hash.update(piece);
  return hash.digest("hex");
}
