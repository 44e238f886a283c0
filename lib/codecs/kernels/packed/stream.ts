// The cursor that every part of a payload is written or read through.

export let cursor: usize = 0;
/** The end of the payload being read. */
export let streamEnd: usize = 0;

export function openStream(start: usize, length: usize): void {
  cursor = start;
  streamEnd = start + length;
}

export function moveCursor(to: usize): void {
  cursor = to;
}

/** Traps on a payload that breaks the format; the caller turns the trap into an error. @inline */
export function demand(condition: bool): void {
  if (!condition) unreachable();
}

export function writeByte(byte: u32): void {
  store<u8>(cursor++, byte);
}

export function writeVarint(value: u64): void {
  for (; value >= 128; value >>= 7) writeByte((<u32>value) | 128);
  writeByte(<u32>value);
}

export function writeBytes(start: usize, length: usize): void {
  memory.copy(cursor, start, length);
  cursor += length;
}

/** Bytes after their length. */
export function writeBlock(start: usize, length: usize): void {
  writeVarint(length);
  writeBytes(start, length);
}

/** Steps over `length` bytes and returns their start. */
export function takeBytes(length: usize): usize {
  demand(length <= streamEnd - cursor);
  cursor += length;
  return cursor - length;
}

/** Steps over a block and returns its start. The cursor is then its end. */
export function takeBlock(): usize {
  return takeBytes(readBounded(<i32>(streamEnd - cursor)));
}

export function readByte(): u32 {
  return load<u8>(takeBytes(1));
}

export function readVarint(): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 64; shift += 7) {
    const byte = readByte();
    value |= (<u64>(byte & 127)) << shift;
    if (byte < 128) return value;
  }
  return unreachable();
}

export function readBounded(most: i32): i32 {
  const value = readVarint();
  demand(value <= <u64>most);
  return <i32>value;
}

/** @inline */
export function zigzag(value: i64): u64 {
  return (value << 1) ^ (value >> 63);
}

/** @inline */
export function unzigzag(code: u64): i64 {
  return (code >> 1) ^ (0 - (code & 1));
}
