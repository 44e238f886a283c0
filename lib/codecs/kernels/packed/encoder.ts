// The entry of the module that packs one chunk. docs/methods.md specifies the payloads.
import { resetArena } from "../shared/arena";
import { encodeTogetherOrApart, mayBeUnrelated } from "./apart";
import { bestLength, bestMethod, bestPayload } from "./attempts";
import { Codec, encodeBest } from "./choose-method";
import { input, setInput } from "./input";
import { channels, interleaved, setLayout } from "./layout";
import { setWords, wordKind, wordSize } from "./values/keys";
import { reserveWords } from "./values/offset";

/** Starts a chunk, and returns where its values go. A `kind` of -1 says that its words are not numbers. */
export function begin(length: i32, kind: i32, size: i32, width: i32, height: i32, bands: i32, together: bool): usize {
  resetArena();
  setWords(kind, size);
  setLayout(length / size, width, height, bands, together);
  setInput(reserveWords(), length);
  return input;
}

/** Returns the method. */
export function encode(codec: i32): i32 {
  const areNumbers = wordKind >= 0;
  if (codec != Codec.Fast && areNumbers && interleaved && mayBeUnrelated()) encodeTogetherOrApart(codec);
  else encodeBest(input, interleaved ? wordSize * channels : wordSize, areNumbers, codec);
  return bestMethod;
}

export function payloadStart(): usize {
  return bestPayload;
}

export function payloadLength(): i32 {
  return bestLength;
}
