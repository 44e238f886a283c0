// The entry of the module that codes bytes as LZMA2 chunks, or with bzip2. docs/methods.md specifies both.
import { reserve, resetArena } from "../shared/arena";
import { writeBzip2 } from "./bzip2/stream";
import { startMatches } from "./matches";
import { ODDS, ODDS_BYTES, recent, resetModel, setHistory, state } from "./model";
import { writeStretch } from "./parser";
import { finishBits, output, preparePrices, startBits } from "./range-encoder";
import { runEnd, survey, wordShare } from "./survey";
import { makePriceTables } from "./tokens";

// A chunk's first byte says what it holds, and what is forgotten before it.
const STORED_NEW_DICTIONARY = 1;
const STORED = 2;
const CODED = 0x80;
const CODED_NEW_PROPERTIES = 0xc0;
const CODED_NEW_DICTIONARY = 0xe0;

const MAX_CHUNK_BYTES = 1 << 16;
const MAX_PLAIN_BYTES = 1 << 21;
/** A chunk ends with the stretch that takes it past this. */
const FULL_CHUNK_BYTES = MAX_CHUNK_BYTES - (1 << 13);
/** No stretch is coded in more than this, even at the worst odds. */
const SPARE_BYTES = 1 << 17;

/** lc = 4, lp = 0, pb = 0: in text, the byte before says most about a byte. */
const TEXT_PROPERTIES = 4;
/** lc = 3, lp = 1, pb = 2: among numbers, its place in its word says much too. */
const WORD_PROPERTIES = (2 * 5 + 1) * 9 + 3;

const EARLIER_ODDS = memory.data(ODDS_BYTES, 16);

let input: usize = 0;
let inputLength = 0;
let chunks: usize = 0;
let chunksEnd: usize = 0;
/** Whether the decoder will have the model that we have. */
let isModelShared = false;
let properties = 0;

/** Starts a call, and returns where its input goes. That is at most 8 MiB. */
export function begin(length: i32): usize {
  resetArena();
  inputLength = length;
  input = reserve(length);
  store<u8>(input - 1, 0);
  return input;
}

export function bytesWorthCoding(): i32 {
  return survey(input, inputLength);
}

function storeLength(at: usize, length: i32): void {
  store<u16>(at, bswap(<u16>(length - 1)));
}

function writeStored(start: i32, end: i32): void {
  for (let offset = start; offset < end; offset += MAX_CHUNK_BYTES) {
    const length = min(MAX_CHUNK_BYTES, end - offset);
    store<u8>(chunksEnd, offset == 0 ? STORED_NEW_DICTIONARY : STORED);
    storeLength(chunksEnd + 1, length);
    memory.copy(chunksEnd + 3, input + offset, length);
    chunksEnd += 3 + length;
  }
}

/** A change makes the model forget what it has learnt, so it takes a clear case. */
function chooseProperties(offset: i32): void {
  const needed: f32 = !isModelShared ? 0.5 : properties == WORD_PROPERTIES ? 0.2 : 0.8;
  const chosen = wordShare(offset) > needed ? WORD_PROPERTIES : TEXT_PROPERTIES;
  if (chosen != properties) isModelShared = false;
  properties = chosen;
}

/** Writes one chunk of the bytes before `limit`, or stores them if it comes out no shorter. Returns where it ends. */
function writeCoded(start: i32, limit: i32): i32 {
  chooseProperties(start);
  const control = isModelShared ? CODED : start == 0 ? CODED_NEW_DICTIONARY : CODED_NEW_PROPERTIES;
  const coded = chunksEnd + (isModelShared ? 5 : 6);
  if (!isModelShared) {
    store<u8>(chunksEnd + 5, properties);
    resetModel(properties);
    makePriceTables();
  }
  const earlierState = state;
  const earlierRecent = recent;
  memory.copy(EARLIER_ODDS, ODDS, ODDS_BYTES);
  startBits(coded);
  let at = input + start;
  while (at < input + limit && output < coded + FULL_CHUNK_BYTES) at = writeStretch(input, at, input + limit);
  finishBits();
  const length = <i32>(at - input) - start;
  if (output - chunksEnd < <usize>min(length, MAX_CHUNK_BYTES)) {
    isModelShared = true;
    store<u8>(chunksEnd, control | ((length - 1) >> 16));
    storeLength(chunksEnd + 1, length);
    storeLength(chunksEnd + 3, <i32>(output - coded));
    chunksEnd = output;
  } else {
    // The decoder learns nothing from a stored chunk, so we must forget it too.
    memory.copy(ODDS, EARLIER_ODDS, ODDS_BYTES);
    setHistory(earlierState, earlierRecent);
    writeStored(start, start + length);
  }
  return start + length;
}

/** Call after `bytesWorthCoding`. Returns the length of the chunks, with their end mark. */
export function encode(depth: i32): i32 {
  preparePrices();
  startMatches(input, inputLength, depth);
  // At worst every 32 bytes are a stored chunk, with a head of three.
  chunks = chunksEnd = reserve(inputLength + inputLength / 8 + SPARE_BYTES);
  isModelShared = false;
  for (let offset = 0; offset < inputLength;) {
    const noiseEnd = runEnd(offset, inputLength, false);
    writeStored(offset, noiseEnd);
    const limit = runEnd(noiseEnd, min(inputLength, noiseEnd + MAX_PLAIN_BYTES), true);
    offset = limit > noiseEnd ? writeCoded(noiseEnd, limit) : limit;
  }
  store<u8>(chunksEnd++, 0);
  return <i32>(chunksEnd - chunks);
}

/** Returns the length of the stream, which takes the chunks' place. */
export function encodeBzip2(): i32 {
  chunks = reserve(2 * inputLength + SPARE_BYTES);
  return <i32>(writeBzip2(input, input + inputLength, chunks) - chunks);
}

export function chunksStart(): usize {
  return chunks;
}
