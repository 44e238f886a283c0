// Scratch memory for one call: taken in order, and given back all at once.

/** Kernels may read and write this far past either end of a block, so that vector loops need no tail. */
const SLACK: usize = 64;

let top: usize = 0;

export function resetArena(): void {
  top = 0;
}

/** Aligned memory with whatever an earlier call left in it. */
export function reserve(bytes: usize): usize {
  const start = (max(top, __heap_base) + SLACK + 63) & ~63;
  if (bytes > 0x40000000 || start > 0x80000000) unreachable();
  top = start + bytes + SLACK;
  const missingPages = <i32>((top + 0xffff) >> 16) - memory.size();
  if (missingPages > 0 && memory.grow(missingPages) < 0) unreachable();
  return start;
}

export function reserveZeroed(bytes: usize): usize {
  const start = reserve(bytes);
  memory.fill(start, 0, bytes);
  return start;
}

export function arenaMark(): usize {
  return top;
}

/** Gives back all that was reserved since `mark`. */
export function releaseTo(mark: usize): void {
  top = mark;
}
