import { reserve, resetArena } from "../shared/arena";

export let input: usize = 0;
export let inputLength: i32 = 0;

/** Starts a call, and returns where its input goes. */
export function begin(length: i32): usize {
  resetArena();
  inputLength = length;
  return (input = reserve(length));
}
