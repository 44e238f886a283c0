// What the operations do with a block of parity: write it, check bytes against it, and heal them.
import { RawArrayError, systemCode, throwIfAborted } from "../array/errors.js";
import { type ByteSource, sliceSource } from "../io/source.js";
import { type BandOptions, bandsOf } from "./bands.js";
import { checksumsOf } from "./checksums.js";
import { encodeDescription, FIRST_DATA_ROW, Layout, type Parity, PARITY_ROWS, type Region } from "./layout.js";
import { type Correct, mend } from "./mend.js";
import { survey, type Survey } from "./survey.js";

/** A file that is open for reading and writing. */
export interface Store {
  read(target: Uint8Array, position: number): Promise<void>;
  write(bytes: Uint8Array, position: number): Promise<void>;
}

/** A block up to this size is made in memory, and written with one call. */
const HELD_BLOCK_BYTES = 2 ** 20;
const SECTOR_BYTES = 4096;
const COPY_BYTES = 2 ** 22;

export function sourceOf(store: Store, name: string, size: number): ByteSource {
  return { name, size, mergeGap: 0, readInto: (target, at) => store.read(target, at), close: async () => {} };
}

export function memoryStore(bytes: Uint8Array): Store {
  return {
    read: async (target, position) => target.set(bytes.subarray(position, position + target.length)),
    write: async (part, position) => bytes.set(part, position),
  };
}

/** The protected bytes and the room for their block. What is written can be read back. */
interface Canvas extends ByteSource {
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
async function protect(canvas: Canvas, layout: Layout, options: BandOptions = {}): Promise<number> {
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

/** Writes the parity of all of `data` into `store`, from `start` on. */
export async function writeBlock(
  data: ByteSource,
  percent: number,
  store: Store,
  start: number,
  options: BandOptions = {},
): Promise<Parity> {
  const layout = new Layout(data.size, percent);
  const length = layout.end - data.size;
  const held = length <= HELD_BLOCK_BYTES ? new Uint8Array(length) : undefined;
  const block = held ? memoryStore(held) : store;
  const shift = (held ? 0 : start) - data.size;
  const canvas: Store = {
    read: (target, at) => (at < data.size ? data.readInto(target, at) : block.read(target, at + shift)),
    write: (bytes, at) => block.write(bytes, at + shift),
  };
  const digest = await protect({ ...sourceOf(canvas, data.name, layout.end), write: canvas.write }, layout, options);
  if (held) await store.write(held, start);
  return { layout, digest };
}

/** Reads zeros past the end of the source, and for each sector that the disk cannot read. */
export async function readWhatIsLeft(source: ByteSource, target: Uint8Array, position: number): Promise<void> {
  const held = Math.max(0, Math.min(target.length, source.size - position));
  target.fill(0, held);
  try {
    if (held > 0) await source.readInto(target.subarray(0, held), position);
  } catch (error) {
    if (!(error instanceof RawArrayError) || systemCode(error.cause) !== "EIO") throw error;
    const first = SECTOR_BYTES - (position % SECTOR_BYTES);
    if (held <= first) return void target.fill(0);
    for (let at = first - SECTOR_BYTES; at < held; at += SECTOR_BYTES) {
      await readWhatIsLeft(source, target.subarray(Math.max(0, at), at + SECTOR_BYTES), position + Math.max(0, at));
    }
  }
}

/** Protected bytes that have been compared with their parity. */
export class Patient {
  private constructor(
    /** The protected bytes and then the block, at their full lengths. */
    readonly whole: ByteSource,
    readonly parity: Parity,
    readonly found: Survey,
    readonly options: BandOptions,
  ) {}

  /** Without `block`, that follows the protected bytes in `data`. */
  static async examine(data: ByteSource, parity: Parity, options: BandOptions, block?: ByteSource): Promise<Patient> {
    const { protectedBytes, end } = parity.layout;
    const whole: ByteSource = {
      ...sliceSource(data, 0, 0),
      size: end,
      readInto: (target, at) =>
        block && at >= protectedBytes
          ? readWhatIsLeft(block, target, at - protectedBytes)
          : readWhatIsLeft(data, target, at),
    };
    const cut = block ? protectedBytes + block.size : data.size;
    const found = await survey(whole, cut, parity, options);
    found.isBlockIntact &&= cut >= end;
    return new Patient(whole, parity, found, options);
  }

  get isIntact(): boolean {
    return this.found.isDataIntact && this.found.isBlockIntact;
  }

  /** Works out the corrections, and says whether they make the protected bytes whole. */
  async mend(correct?: Correct): Promise<boolean> {
    if (this.found.isDataIntact) return true;
    return mend(this.whole, this.parity.layout, this.found.suspects, this.options, correct);
  }

  /** Copies some of the protected bytes, as they are, to the start of `store`. */
  async copyTo(store: Pick<Store, "write">, start = 0, end = this.parity.layout.protectedBytes): Promise<void> {
    const buffer = new Uint8Array(Math.min(COPY_BYTES, end - start));
    for (let at = start; at < end; at += buffer.length) {
      throwIfAborted(this.options.signal, this.whole.name);
      const part = buffer.subarray(0, end - at);
      await this.whole.readInto(part, at);
      await store.write(part, at - start);
    }
  }

  /** Corrects a copy of the protected bytes as far as can be, and gives it new parity. Says whether it is whole. */
  async heal(copy: Store): Promise<boolean> {
    const { protectedBytes, percent } = this.parity.layout;
    await this.mend((change, position) => applyChange(copy, change, position));
    const healed = sourceOf(copy, this.whole.name, protectedBytes);
    const { digest } = await writeBlock(healed, percent, copy, protectedBytes, this.options);
    return digest === this.parity.digest;
  }
}

export async function applyChange(store: Store, change: Uint8Array, position: number): Promise<void> {
  const bytes = new Uint8Array(change.length);
  await store.read(bytes, position);
  for (let at = 0; at < bytes.length; at++) bytes[at] ^= change[at];
  await store.write(bytes, position);
}
