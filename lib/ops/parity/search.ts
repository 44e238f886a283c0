import { FORMATS } from "../../formats/all.js";
import { detectFile } from "../../formats/detect.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import { readWhatIsLeft } from "../../parity/block.js";
import { findParity, type Parity, parityAtEnd } from "../../parity/layout.js";
import type { ProgressOptions } from "../../stream/progress.js";

/** The parity of a file that may be damaged. A file in a format that takes none is not read through for it. */
export async function searchForParity(source: ByteSource, { signal }: ProgressOptions): Promise<Parity | undefined> {
  const format = await detectFile(source, FORMATS).catch(() => undefined);
  const readable: ByteSource = {
    ...sliceSource(source, 0, source.size),
    readInto: (target, position) => readWhatIsLeft(source, target, position),
  };
  // Its start may have been overwritten with that of another file.
  return format && !format.markParity ? parityAtEnd(readable) : findParity(readable, { signal });
}
