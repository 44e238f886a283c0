// What is made from a file must be no easier to read than that file.
import fs from "node:fs";

export interface Access {
  /** The bits for reading and writing. */
  mode: number;
  /** Present where this group may read, and others may not. */
  group?: number;
}

const GROUP_BITS = 0o070;

/** @internal For a folder, it is that of the names in it, which takes both reading and entering. */
export function accessOf(stats: fs.Stats | fs.BigIntStats): Access {
  if (process.platform === "win32") return { mode: 0o666 };
  const bits = Number(stats.mode);
  const readers = stats.isDirectory() ? (bits >> 2) & bits & 0o111 : 0;
  const mode = (stats.isDirectory() ? readers * 6 : bits & 0o666) | 0o600;
  return (mode & 0o044) === 0o040 ? { mode, group: Number(stats.gid) } : { mode };
}

export function narrowest(a: Access, b: Access): Access {
  const group = a.group ?? b.group;
  const mode = a.mode & b.mode & (group === (b.group ?? group) ? 0o777 : ~GROUP_BITS);
  return mode & 0o040 && group !== undefined ? { mode, group } : { mode };
}

/** @internal Gives something new the group that may read it, or else takes that right from the group that it has. */
export function settleGroup(path: fs.PathLike, { group }: Access): void {
  if (group === undefined) return;
  const { gid, mode } = fs.statSync(path);
  try {
    if (gid !== group) fs.chownSync(path, -1, group);
  } catch {
    changeMode(path, mode & ~GROUP_BITS);
  }
}

/** @internal Takes from a file that is there already whatever `access` does not allow. */
export function narrowTo(path: fs.PathLike, access: Access): void {
  const { mode } = fs.statSync(path);
  if (mode & 0o066 & ~access.mode) changeMode(path, mode & (access.mode | 0o700));
  settleGroup(path, access);
}

/** @internal exFAT and some shares have no permissions, and refuse the call. */
export function changeMode(path: fs.PathLike, mode: number): void {
  try {
    fs.chmodSync(path, mode & 0o7777);
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (!["EPERM", "EACCES", "ENOTSUP", "ENOSYS", "EINVAL"].includes(code)) throw error;
  }
}
