import { dataViewOf } from "../../array/bytes.js";
import { asMap } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Shape } from "../../array/shape.js";
import type { ByteSink } from "../../io/sink.js";
import { cannotHold, checkedBlocks, type ExportOptions, refuseRagged, warnOfLosses } from "../shared/export.js";
import type { ArrayStream } from "../../stream/reader.js";
import { encodeLatin1 } from "../../array/text.js";
import { formatDescr, parseDescr } from "./descr.js";
import { formatTuple, parseLiteral } from "./literal.js";
import { NPY_SIGNATURE } from "./reader.js";

const ALIGNMENT = 64;
/** NumPy leaves room for the first axis to grow to this many digits. */
const GROWTH_DIGITS = 21;

/** The descr that the records came with, if it still describes them. */
function originalDescr({ dtype, fields, metadata }: ArrayHeader): string | undefined {
  const { descr } = asMap(metadata?.npy);
  if (typeof descr !== "string") return undefined;
  try {
    const type = parseDescr(parseLiteral(descr));
    return formatDescr(type.dtype, type.fields) === formatDescr(dtype, fields) ? type.text : undefined;
  } catch {
    return undefined;
  }
}

/** Byte for byte what `numpy.save` writes, in the oldest version that can hold it. */
function encodeHeader(descr: string, shape: Shape): Uint8Array {
  const room = shape.length > 0 ? " ".repeat(GROWTH_DIGITS - `${shape[0]}`.length) : "";
  const dictionary = `{'descr': ${descr}, 'fortran_order': False, 'shape': ${formatTuple(shape)}, }${room}`;
  const latin1 = encodeLatin1(dictionary);
  const text = latin1 ?? new TextEncoder().encode(dictionary);
  const sizeFrom = (start: number): number => (Math.floor((start + text.length + 1) / ALIGNMENT) + 1) * ALIGNMENT;
  const version = !latin1 ? 3 : sizeFrom(10) - 10 < 2 ** 16 ? 1 : 2;
  const start = version === 1 ? 10 : 12;
  const bytes = new Uint8Array(sizeFrom(start)).fill(0x20);
  bytes.set([...(encodeLatin1(NPY_SIGNATURE) as Uint8Array), version, 0]);
  dataViewOf(bytes).setUint32(8, bytes.length - start, true);
  bytes.set(text, start);
  bytes[bytes.length - 1] = 0x0a;
  return bytes;
}

export async function writeNpy(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  const { dtype, shape, fields } = stream.header;
  refuseRagged(stream, sink, "NPY");
  const descr = formatDescr(dtype, fields);
  if (!descr) throw cannotHold(sink, "NPY", fields ? "the fields of these records" : `${dtype} values`, ".ra");
  const original = originalDescr(stream.header);
  warnOfLosses(stream, sink, { ownKey: original && "npy" }, options);
  await sink.append(encodeHeader(original ?? descr, shape));
  for await (const block of checkedBlocks(stream, options)) await sink.append(block);
}
