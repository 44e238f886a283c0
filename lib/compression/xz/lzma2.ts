// LZMA2 cuts LZMA into chunks. Each starts with a control byte that says what it holds and what is forgotten before it.
import { allocate, concatBytes } from "../../array/bytes.js";
import type { LimitOptions } from "../../array/limits.js";
import type { Cursor } from "../../stream/bytes/cursor.js";
import { damaged } from "../../stream/bytes/pieces.js";
import { LzmaDecoder } from "./lzma-decoder.js";
import { LzmaEncoder } from "./lzma-encoder.js";
import { LzmaModel, MAX_MATCH } from "./lzma-model.js";
import { commonLength, MatchFinder } from "./match-finder.js";

export const END_OF_CHUNKS = 0;
const STORED_NEW_DICTIONARY = 1;
const STORED = 2;
const CODED = 0x80;
const CODED_NEW_STATE = 0xa0;
const CODED_NEW_PROPERTIES = 0xc0;
const CODED_NEW_DICTIONARY = 0xe0;

const MAX_CODED_BYTES = 2 ** 16;
const MAX_PLAIN_BYTES = 2 ** 21;
/** More than one match and the end of a chunk can take. */
const CODED_MARGIN = 64;
/** lc = 2, lp = 2, pb = 2: in an array of numbers, a byte's place in its word says much about it. */
const PROPERTIES = (2 * 5 + 2) * 9 + 2;

/** The output so far, as far back as a match can reach. It grows with the data, not with what a header claims. */
class Window {
  bytes: Uint8Array = new Uint8Array(0);
  end = 0;

  constructor(
    private readonly reach: number,
    private readonly options?: LimitOptions,
  ) {}

  /** Makes room for `length` more bytes and returns where they start. */
  extend(length: number): number {
    if (this.end + length > this.bytes.length) {
      // The model goes by a position's lowest four bits, so they must not change.
      const dropped = Math.floor(Math.max(0, this.end - this.reach) / 16) * 16;
      const kept = this.bytes.subarray(dropped, this.end);
      const roomy = Math.ceil(kept.length * 1.5) + length;
      if (roomy > this.bytes.length) this.bytes = allocate(roomy, this.options);
      if (kept.buffer === this.bytes.buffer) this.bytes.copyWithin(0, dropped, this.end);
      else this.bytes.set(kept);
      this.end = kept.length;
    }
    this.end += length;
    return this.end - length;
  }
}

const takeByte = async (input: Cursor): Promise<number> => (await input.take(1))[0];

async function takeLength(input: Cursor): Promise<number> {
  const [high, low] = await input.take(2);
  return high * 256 + low + 1;
}

async function takeModel(input: Cursor, control: number, model?: LzmaModel): Promise<LzmaModel> {
  const properties = control >= CODED_NEW_PROPERTIES ? await takeByte(input) : model?.properties;
  if (properties === undefined || !LzmaModel.isValid(properties))
    throw damaged("an LZMA chunk has no valid properties");
  return model && control < CODED_NEW_STATE ? model : new LzmaModel(properties);
}

/** Decodes chunks up to their end mark. Each piece is a new buffer. */
export async function* decodeLzma2(input: Cursor, reach: number, options?: LimitOptions): AsyncGenerator<Uint8Array> {
  const window = new Window(reach, options);
  let model: LzmaModel | undefined;
  for (let control = await takeByte(input); control !== END_OF_CHUNKS; control = await takeByte(input)) {
    if (control > STORED && control < CODED) throw damaged("an LZMA chunk is of no known kind");
    if (control === STORED_NEW_DICTIONARY || control >= CODED_NEW_DICTIONARY) [window.end, model] = [0, undefined];
    const length = (control >= CODED ? (control & 0x1f) << 16 : 0) + (await takeLength(input));
    const start = window.extend(length);
    if (control < CODED) {
      window.bytes.set(await input.take(length), start);
    } else {
      const codedLength = await takeLength(input);
      model = await takeModel(input, control, model);
      new LzmaDecoder(model, await input.take(codedLength)).decode(window.bytes, start, window.end);
    }
    yield window.bytes.slice(start, window.end);
  }
}

/** Codes the literal or the match that looks cheapest at `position`, and returns its length. */
function encodeStep(
  encoder: LzmaEncoder,
  model: LzmaModel,
  finder: MatchFinder,
  bytes: Uint8Array,
  position: number,
): number {
  const limit = Math.min(MAX_MATCH, bytes.length - position);
  let [repeatLength, repeatAge] = [0, 0];
  for (let age = 0; age < 4 && position > 0; age++) {
    const length = commonLength(bytes, position - model.recent[age] - 1, position, limit);
    if (length > repeatLength) [repeatLength, repeatAge] = [length, age];
  }
  const length = repeatLength < limit ? finder.find(position, limit) : 0;
  const { distance } = finder;
  // A new distance costs about as much as this many literals.
  const gain = length - 2 - ((32 - Math.clz32(distance)) >> 2);
  if (repeatLength >= 3 && repeatLength > gain) {
    encoder.repeat(position, repeatLength, repeatAge);
    return repeatLength;
  }
  if (gain > 0 && finder.find(position + 1, limit - 1) <= length + 1) {
    encoder.match(position, length, distance);
    return length;
  }
  encoder.literal(bytes, position);
  return 1;
}

const lengthBytes = (length: number): number[] => [((length - 1) >> 8) & 0xff, (length - 1) & 0xff];

/** Chunks that hold `bytes` and refer to nothing before them. There is no end mark, so more can follow. */
export function* encodeLzma2(bytes: Uint8Array): Generator<Uint8Array> {
  const finder = new MatchFinder(bytes);
  const scratch = new Uint8Array(MAX_CODED_BYTES);
  let model: LzmaModel | undefined;
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    const control = model ? CODED : start === 0 ? CODED_NEW_DICTIONARY : CODED_NEW_PROPERTIES;
    model ??= new LzmaModel(PROPERTIES);
    const encoder = new LzmaEncoder(model, scratch);
    const stop = Math.min(bytes.length, start + MAX_PLAIN_BYTES - MAX_MATCH);
    while (end < stop && encoder.length < MAX_CODED_BYTES - CODED_MARGIN)
      end += encodeStep(encoder, model, finder, bytes, end);
    const coded = encoder.finish();
    if (coded.length < end - start) {
      const head = [control | ((end - start - 1) >> 16), ...lengthBytes(end - start), ...lengthBytes(coded.length)];
      yield concatBytes([Uint8Array.from(control === CODED ? head : [...head, PROPERTIES]), coded]);
    } else {
      const head = Uint8Array.of(start === 0 ? STORED_NEW_DICTIONARY : STORED, ...lengthBytes(end - start));
      yield concatBytes([head, bytes.subarray(start, end)]);
      model = undefined;
    }
  }
}
