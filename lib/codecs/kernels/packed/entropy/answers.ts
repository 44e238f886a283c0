// A binary arithmetic coder that runs in either direction, so that the model is written once.
import { readByte, writeByte } from "../stream";

let encoding: bool = false;

let low: u32 = 0;
let high: u32 = 0;
let code: u32 = 0;

export function beginCoding(isEncoding: bool): void {
  encoding = isEncoding;
  low = code = 0;
  high = 0xffffffff;
  if (!encoding) for (let byte = 0; byte < 4; byte++) code = (code << 8) | readByte();
}

/** Writes `answer`, or ignores it and reads one. Yes has `share` of 65536, from 1 to 65535. @inline */
export function codeShare(answer: bool, share: u32): bool {
  const middle = low + <u32>((<u64>(high - low) * share) >> 16);
  if (!encoding) answer = code <= middle;
  high = answer ? middle : high;
  low = answer ? low : middle + 1;
  while ((low ^ high) >> 24 == 0) {
    if (encoding) writeByte(low >> 24);
    else code = (code << 8) | readByte();
    low <<= 8;
    high = (high << 8) | 255;
  }
  return answer;
}

/** `probability` is that of yes. @inline */
export function codeAnswer(answer: bool, probability: f32): bool {
  return codeShare(answer, max(1, min(<i32>(probability * 65536), 65535)));
}

export function endCoding(): void {
  if (encoding) for (let shift = 24; shift >= 0; shift -= 8) writeByte(low >> shift);
}
