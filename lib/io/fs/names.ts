// File names are bytes, and need not be UTF-8. Here each stray byte stands in text as half a surrogate pair,
// U+DC80 to U+DCFF, as it does in Python. Windows names are text already.
import { isUtf8 } from "node:buffer";
import type { BigIntStats } from "node:fs";
import fs from "node:fs/promises";

const STRAY_BYTE = /([\udc80-\udcff])/u;

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = "";
  for (let at = 0; at < bytes.length;) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    name += length ? bytes.toString("utf8", at, at + length) : String.fromCharCode(0xdc00 + bytes[at]);
    at += length ?? 1;
  }
  return name;
}

export function bytesOfName(name: string): Buffer {
  const parts = name.split(STRAY_BYTE);
  return Buffer.concat(parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - 0xdc00) : Buffer.from(part))));
}

/** A path as the functions of node:fs take it. */
export const systemPath = (path: string): string | Buffer => (STRAY_BYTE.test(path) ? bytesOfName(path) : path);

export async function listNames(folder: string): Promise<string[]> {
  return (await fs.readdir(systemPath(folder), "buffer")).map(nameFromBytes);
}

export const statOf = (path: string): Promise<BigIntStats> => fs.stat(systemPath(path), { bigint: true });

/** Of a link itself. Undefined where there is nothing. */
export async function entryAt(path: string): Promise<BigIntStats | undefined> {
  return fs.lstat(systemPath(path), { bigint: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT" || error.code === "ENOTDIR") return undefined;
    throw error;
  });
}
