// The entry of the module that packs one chunk. docs/methods.md specifies the payloads.
import { encodeTogetherOrApart, mayBeUnrelated } from "./apart";
import { bestLength, bestMethod, bestPayload } from "./attempts";
import { Codec, encodeBest } from "./choose-method";
import { input, inputLength } from "./input";
import { setLayout } from "./layout";
import { setWords } from "./values/keys";

export { begin } from "./input";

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
  if (codec != Codec.Fast && wordKind >= 0 && interleaved && mayBeUnrelated()) encodeTogetherOrApart(codec);
  else encodeBest(input, interleaved ? wordSize * channels : wordSize, wordKind >= 0, codec);
  return bestMethod;
}

export function payloadStart(): usize {
  return bestPayload;
}

export function payloadLength(): i32 {
  return bestLength;
}
