// Packs and unpacks one chunk. docs/methods.md specifies the payloads.
import { reserve, resetArena } from "../shared/arena";
import { readValues } from "./decode";
import { bestLength, bestMethod, bestPayload, encodeBest } from "./encode";
import { setLayout } from "./layout";
import { cursor, demand, openStream, streamEnd } from "./stream";
import { setWords } from "./values/keys";

let input: usize = 0;
let inputLength: i32 = 0;

/** Starts a call, and returns where its input goes. */
export function begin(length: i32): usize {
  resetArena();
  inputLength = length;
  return (input = reserve(length));
}

/** A `wordKind` of -1 says that the words are not numbers. Returns the method. */
export function encode(
  codec: i32,
  wordKind: i32,
  wordSize: i32,
  width: i32,
  height: i32,
  channels: i32,
  interleaved: bool,
): i32 {
  setWords(wordKind, wordSize);
  setLayout(inputLength / wordSize, width, height, channels, interleaved);
  encodeBest(input, inputLength, interleaved ? wordSize * channels : wordSize, wordKind >= 0, codec);
  return bestMethod;
}

export function payloadStart(): usize {
  return bestPayload;
}

export function payloadLength(): i32 {
  return bestLength;
}

/** Returns where the values are. */
export function decode(method: i32, byteLength: i32): usize {
  openStream(input, inputLength);
  const values = readValues(method, byteLength);
  demand(cursor == streamEnd);
  return values;
}
