// The bytes under study. A caller fills the window and uses it in one turn, so nothing is kept here between calls.
import { reserve } from "../shared/arena";

export const WINDOW_BYTES = 1 << 22;
/** A deflate block's header may be read past the end before it is found to be cut short. */
export const WINDOW = reserve(WINDOW_BYTES + 1024);

export function windowStart(): usize {
  return WINDOW;
}
