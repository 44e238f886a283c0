// A TIFF file's header and directories. geotiff is not used: it misreads big-endian predictors and decodes strips whole.
import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import { withReadAhead } from "../../io/read-ahead.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { sizeOfType, TYPE } from "./tags.js";

export interface TiffFile {
  source: ByteSource;
  options: ReaderOptions;
  littleEndian: boolean;
  /** Bytes in an offset: 4, or 8 in BigTIFF. */
  offsetBytes: number;
  firstDirectory: number;
}

export interface Entry {
  tag: number;
  type: number;
  count: number;
  /** Where the values lie in the file. */
  position: number;
  /** The values' bytes, where they fit in the entry itself. */
  inline?: Uint8Array;
}

const READ_AHEAD_BYTES = 2 ** 13;
const MAX_ENTRIES = 2 ** 16;

export function damagedTiff(what: string): RawArrayError {
  return new RawArrayError("CORRUPT", `the TIFF is damaged: ${what}`);
}

const VIA_TIFFFILE = 'Python can save them: numpy.save("out.npy", tifffile.imread(path))';

/** No way to convert such a file keeps all of its tags, so the advice never leaves out that it must be kept. */
export function unsupportedTiff(what: string, wayIn = VIA_TIFFFILE): RawArrayError {
  const wayOut = `keep the file, since a converted copy lacks tags such as the geo-reference; if the values alone are of use, ${wayIn}`;
  return new RawArrayError("UNSUPPORTED", `is a TIFF with ${what}, which rawarray does not read; ${wayOut}`);
}

function unsignedAt(view: DataView, at: number, bytes: number, littleEndian: boolean): number {
  if (bytes === 8) return Number(view.getBigUint64(at, littleEndian));
  return bytes === 4
    ? view.getUint32(at, littleEndian)
    : bytes === 2
      ? view.getUint16(at, littleEndian)
      : view.getUint8(at);
}

function numberAt(view: DataView, at: number, type: number, littleEndian: boolean): number {
  if (type === TYPE.float) return view.getFloat32(at, littleEndian);
  if (type === TYPE.double) return view.getFloat64(at, littleEndian);
  if (type === TYPE.signedByte) return view.getInt8(at);
  if (type === TYPE.signedShort) return view.getInt16(at, littleEndian);
  if (type === TYPE.signedLong) return view.getInt32(at, littleEndian);
  if (type === TYPE.signedLong8) return Number(view.getBigInt64(at, littleEndian));
  return unsignedAt(view, at, sizeOfType(type), littleEndian);
}

export async function readHeader(file: ByteSource, options: ReaderOptions): Promise<TiffFile> {
  const source = withReadAhead(file, READ_AHEAD_BYTES);
  const head = await readBytes(source, 0, 8);
  if (!["II*\0", "MM\0*", "II+\0", "MM\0+"].some((signature) => hasSignature(head, signature))) {
    throw new RawArrayError("UNKNOWN_FORMAT", "is not a TIFF file");
  }
  const littleEndian = hasSignature(head, "II");
  const offsetBytes = dataViewOf(head).getUint16(2, littleEndian) === 43 ? 8 : 4;
  const first = dataViewOf(await readBytes(source, offsetBytes, offsetBytes));
  return {
    source,
    options,
    littleEndian,
    offsetBytes,
    firstDirectory: unsignedAt(first, 0, offsetBytes, littleEndian),
  };
}

/** One page's tags. Values are read only when asked for. */
export class Directory {
  constructor(
    readonly file: TiffFile,
    readonly offset: number,
    readonly entries: readonly Entry[],
    readonly nextOffset: number,
    /** The size of the directory itself. */
    readonly tableBytes: number,
  ) {}

  static async read(file: TiffFile, offset: number): Promise<Directory> {
    const { source, littleEndian, offsetBytes } = file;
    const [countBytes, entryBytes] = offsetBytes === 8 ? [8, 20] : [2, 12];
    const entryCount = unsignedAt(dataViewOf(await readBytes(source, offset, countBytes)), 0, countBytes, littleEndian);
    if (entryCount === 0 || entryCount > MAX_ENTRIES) throw damagedTiff(`there is no directory at byte ${offset}`);
    const bytes = await readBytes(source, offset + countBytes, entryCount * entryBytes + offsetBytes);
    const view = dataViewOf(bytes);
    const offsetAt = (at: number): number => unsignedAt(view, at, offsetBytes, littleEndian);
    const entries = Array.from({ length: entryCount }, (_, index): Entry => {
      const at = index * entryBytes;
      const tag = view.getUint16(at, littleEndian);
      const type = view.getUint16(at + 2, littleEndian);
      const count = offsetAt(at + 4);
      const valueAt = at + 4 + offsetBytes;
      const size = count * sizeOfType(type);
      if (size > offsetBytes) return { tag, type, count, position: offsetAt(valueAt) };
      return {
        tag,
        type,
        count,
        position: offset + countBytes + valueAt,
        inline: bytes.subarray(valueAt, valueAt + size),
      };
    });
    return new Directory(file, offset, entries, offsetAt(entryCount * entryBytes), countBytes + bytes.length);
  }

  find(tag: number): Entry | undefined {
    return this.entries.find((entry) => entry.tag === tag);
  }

  async bytes({ tag, type, count, position, inline }: Entry): Promise<Uint8Array> {
    if (inline) return inline;
    const size = count * sizeOfType(type);
    checkWithin(this.file.source, position, size);
    checkLimit("maxMetadataBytes", size, `the size in bytes of tag ${tag}`, this.file.options);
    return readBytes(this.file.source, position, size);
  }

  /** Without the zeros that end it. */
  async textBytes(entry: Entry): Promise<Uint8Array> {
    const bytes = await this.bytes(entry);
    return bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  }

  /** A rational gives two numbers. */
  async numbers(entry: Entry): Promise<number[]> {
    const type =
      entry.type === TYPE.rational ? TYPE.long : entry.type === TYPE.signedRational ? TYPE.signedLong : entry.type;
    const view = dataViewOf(await this.bytes(entry));
    const size = sizeOfType(type);
    const numbers: number[] = [];
    for (let at = 0; at < view.byteLength; at += size) numbers.push(numberAt(view, at, type, this.file.littleEndian));
    return numbers;
  }

  /** The values of a tag that the layout depends on, which must be whole numbers. */
  async integers(tag: number): Promise<number[] | undefined> {
    const entry = this.find(tag);
    if (!entry) return undefined;
    const values = entry.type === TYPE.ascii || entry.type === TYPE.rational ? [] : await this.numbers(entry);
    if (values.length > 0 && values.every((value) => Number.isSafeInteger(value) && value >= 0)) return values;
    throw damagedTiff(`tag ${tag} does not hold whole numbers`);
  }

  async integer(tag: number, fallback: number): Promise<number> {
    return (await this.integers(tag))?.[0] ?? fallback;
  }
}
