// The entry of the module that codes bytes by their contexts. docs/format-bytes.md specifies the payload.
import { reserve, resetArena } from "../shared/arena";
import { finishEncoding, isDecoding, startCoding } from "./coder";
import { codeByte, startModel } from "./model";

const BATCH = 4096;

let bytes: usize = 0;
let payload: usize = 0;

/** Makes room for `length` bytes and returns where they lie. */
export function begin(length: i32): usize {
  resetArena();
  bytes = reserve(length);
  payload = reserve(length);
  startModel(bytes, length);
  return bytes;
}

export function payloadStart(): usize {
  return payload;
}

/** A function that returns now and then is optimized while the work goes on. */
function codeBatch(from: i32, to: i32): void {
  for (let position = from; position < to; position++) {
    store<u8>(bytes + position, codeByte(position, isDecoding ? 0 : load<u8>(bytes + position)));
  }
}

function codeAll(length: i32): void {
  for (let from = 0; from < length; from += BATCH) codeBatch(from, min(length, from + BATCH));
}

/** Returns the payload's length. One that is not below `length` was cut off, and is of no use. */
export function encode(length: i32): i32 {
  startCoding(payload, length, false);
  codeAll(length);
  return finishEncoding();
}

export function decode(length: i32, payloadLength: i32): void {
  startCoding(payload, payloadLength, true);
  codeAll(length);
}
