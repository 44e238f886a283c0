// All that the rest of the library knows of a format. Its functions load the format's code when they are called.
// Code that needs Node is loaded as "#node/...", which package.json leaves out of a bundle for browsers.
import type { Metadata } from "../array/metadata.js";
import type { ArrayHeader } from "../array/ndarray.js";
import type { ResolvedSelection } from "../array/selecting/selection.js";
import type { Shape } from "../array/shape.js";
import type { PoolOptions } from "../codecs/threads/pool.js";
import type { ArchiveOptions, FileTurns, LocalArray, UserFiles } from "../edit/local.js";
import type { AtomicOptions } from "../io/fs/durable/atomic.js";
import type { ByteSink } from "../io/sink.js";
import type { ByteSource, Folder } from "../io/source.js";
import type { ArrayFiles } from "../readcode/language.js";
import type { ArrayReader, ArrayStream, ReaderOptions, Storage, Wrapper } from "../stream/reader.js";
import type { SectionOptions } from "../stream/sections.js";
import type { Salvage, Verdict } from "./shared/verdict.js";

/** A file's first bytes; of a gzip, bzip2 or xz file, the first that it holds. */
export interface Head {
  bytes: Uint8Array;
}

export interface FormatOptions extends ReaderOptions, PoolOptions {
  /** For a format that holds files of other formats. */
  formats: readonly Format[];
  /** For `verify`: reads all of an array in place of a plain pass, and gives notes of what more it checked. */
  readThrough?: (reader: ArrayReader) => Promise<string[]>;
  pages?: string;
  /** Opens a file that lies beside the input. */
  beside?: ByteSource["beside"];
  member?: string;
  /** The frames of a folder that was just written, in their order. */
  fileOrder?: readonly string[];
  /** The values will not be read, so nothing need be decoded to open the file. */
  headerOnly?: boolean;
  /** What the source was taken out of. Its checksum has been checked. */
  wrapper?: Wrapper;
}

export interface WriteOptions extends AtomicOptions, ReaderOptions, PoolOptions, Storage, SectionOptions {
  formats: readonly Format[];
}

/** One way to write a format. It has `write`, or else `writePath`. */
export interface Output {
  /** The endings that ask for it. */
  extensions: readonly string[];
  /** It takes a codec, and keeps all of an array's header. */
  hasCodecs?: boolean;
  /** It holds the values and nothing else, so that they can be read only by someone who knows their layout. */
  isHeaderless?: boolean;
  /** A name that ends in a slash asks for it, and it goes only into a new folder. */
  isNewFolder?: boolean;
  /** What those who listen should know of a file that was written with this header. */
  notice?(header: ArrayHeader, isRagged: boolean, storage: Storage): string | undefined;
  /** Writes one file from front to back. */
  write?(stream: ArrayStream, sink: ByteSink, options: WriteOptions): Promise<void>;
  /** Writes a folder or a file so that it appears whole or not at all. */
  writePath?(stream: ArrayStream, path: string, options: WriteOptions): Promise<void>;
  /** Takes in a local folder of this format as it is, with its owner's files. */
  copyFolder?(folder: string, path: string, options: WriteOptions): Promise<unknown>;
}

/** What can be done with a folder of this format that is on this machine. */
export interface LocalFolder extends LocalArray {
  userFiles(turns: FileTurns, path: string): UserFiles;
  /** Archives it with its owner's files, by default beside it. Gives the archive's path. */
  archive(path: string, output: string | undefined, options: ArchiveOptions & ReaderOptions): Promise<string>;
  /** The owner's files in it, which are no part of the array. */
  otherFiles(path: string): Promise<string[]>;
  /** Whether a live process holds its lock. */
  isBeingWritten(path: string): boolean;
  /** Whether `repair` can deal with what keeps it from opening. */
  canRepair(path: string, options: ReaderOptions): boolean;
  /** Mends it in place, and says what was done, a sentence each. */
  repair(path: string, options: ReaderOptions): Promise<{ lossy: boolean; actions: string[] }>;
  /** Where its bare values lie, for code that names the folder as `spelled`. */
  arrayFiles(path: string, spelled: string, options: ReaderOptions): Promise<ArrayFiles>;
}

/** How a picture is meant to be shown. */
export interface Display {
  /** Levels from 0 to 255. */
  palette?: number[][];
  isInverted?: boolean;
  /** The first row is the lowest. */
  isBottomUp?: boolean;
  /** A pixel's three samples are brightness and two colour differences around 128. */
  isYCbCr?: boolean;
  noData?: number;
  /** The length of a last axis that holds a pixel's samples: 1 where it is known that there is none. */
  samples?: number;
}

export interface Axis {
  /** "t", "c", "z", "y" or "x". Any other axis has none. */
  name?: string;
  /** From one value to the next, in `unit` where that is known. */
  step?: number;
  /** As OME-NGFF spells it, such as "micrometer". */
  unit?: string;
}

/** What an array's values measure, as far as its tags say. */
export interface Geometry {
  /** The array's last axes, or all of them. */
  axes?: Axis[];
  /** A stored value stands for `value * scale + offset`. A list has a number for each index of the first axis. */
  scale?: number | number[];
  offset?: number | number[];
  /** In place of those, where the samples of a pixel each have their own. `axis` counts from the end, as -1 does. */
  bands?: { axis: number; scale: number[]; offset: number[] };
  /** The values stand for others in a way that none of these can say, such as by a table or a curve. */
  hasOtherScale?: boolean;
}

export interface Format {
  /** As readers give it. The format's tags lie under this key in the metadata. */
  name: string;
  /** For messages and the help, such as "TIFF". */
  title: string;
  /** What a message calls one of its files, such as "a TIFF image". */
  noun: string;
  /** The endings that its files have. They never decide how a file is read. */
  extensions: readonly string[];
  /** A folder of its files is a stack. */
  canBeFrame?: boolean;
  /** Many other files start as its own do, so only the ending makes one a frame. */
  isFrameByName?: boolean;
  /** The options that choose what to take from one of its files. */
  choosers?: readonly ("pages" | "member")[];
  /** Its reader needs neither the length of a file nor its end, so it can read from a pipe. */
  readsForward?: boolean;
  /** It is tried only after all the others. */
  isLastResort?: boolean;
  /** By the names that `--format` takes. */
  outputs?: Record<string, Output>;

  matches?(head: Head): boolean;
  /** The reader owns the source. The caller closes it if this throws. */
  open?(source: ByteSource, options: FormatOptions): Promise<ArrayReader>;
  /** Spares `info` the unwrapping of a large compressed file. `start` claims to be endless, and is read in order. */
  describe?(start: ByteSource, options: FormatOptions): Promise<Pick<ArrayReader, "header" | "details">>;
  /** Opens a file of bare values that another file beside it describes. Undefined for any other file. */
  openByName?(source: ByteSource, options: FormatOptions): Promise<ArrayReader | undefined>;
  /** Checks more than reading does. It is also asked about files of no known format, whose start may be damaged. */
  verify?(source: ByteSource, options: FormatOptions): Promise<Verdict>;
  /** Opens what is intact in a damaged file. */
  salvage?(source: ByteSource, options: FormatOptions): Promise<Salvage>;
  /** Readies a file for parity: `front` replaces its first bytes, and the parity goes after its first `length`. */
  markParity?(source: ByteSource, options: ReaderOptions): Promise<{ front: Uint8Array; length: number }>;
  /** How one of its files on this machine is changed in place. */
  localFile?(): Promise<LocalArray>;

  matchesFolder?(folder: Folder, formats: readonly Format[]): Promise<boolean>;
  /** Which of a folder's files, all of this format, belong together in one array. Any others are packed alone. */
  groupSeries?(folder: Folder, names: readonly string[], options: FormatOptions): Promise<string[][]>;
  openFolder?(folder: Folder, options: FormatOptions): Promise<ArrayReader>;
  localFolder?(): Promise<LocalFolder>;

  /** What of the whole metadata stays true of a selection. It comes before any format's `selectTags`. */
  selectMetadata?(header: ArrayHeader, selection: ResolvedSelection, formats: readonly Format[]): Metadata | undefined;
  /** What of its own tags stays true of a selection from `shape`; with none, once the axes are reversed. */
  selectTags?(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata;
  /** Where a file is a stack of pages, the shape of one, from its tags. Such files may split one recording. */
  pageShape?(tags: Metadata): Shape | undefined;
  display?(header: ArrayHeader): Display;
  geometry?(header: ArrayHeader): Promise<Geometry>;
}
