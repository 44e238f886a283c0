import { reserve, resetArena } from "../shared/arena";

export let input: usize = 0;
export let inputLength: i32 = 0;

/** Lets a part of the input stand for all of it. */
export function setInput(start: usize, length: i32): void {
  input = start;
  inputLength = length;
}

/** Starts a call, and returns where its input goes. */
export function begin(length: i32): usize {
  resetArena();
  inputLength = length;
  return (input = reserve(length));
}
