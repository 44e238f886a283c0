// The plain-text list of all that a tree's archive gives back. docs/format-trees.md specifies it.
import { createHash } from "node:crypto";
import { bytesOfName, nameFromBytes } from "../../io/fs/names.js";

export const MANIFEST = "rawarray-manifest.txt";
export const MANIFEST_PARITY = "rawarray-manifest.parity";
export const COPIES_PARITY = "rawarray-copies.parity";
/** It has the manifest's lines for what is done, and is there only while an archive is being made. */
export const JOURNAL = "rawarray-unfinished.txt";
export const OWN_FILES = [MANIFEST, MANIFEST_PARITY, COPIES_PARITY, JOURNAL];

export const FIRST_WORDS = "rawarray tree ";
const VERSION = "1";
const KINDS = ["folder", "packed", "copied", "link", "skipped"] as const;
const COLUMNS = "# kind\tSHA-256\tsize\tmodified\tmode\tpath\tstored as\tnote";

export interface TreeEntry {
  kind: (typeof KINDS)[number];
  /** From the tree's top, which is ".", with forward slashes. */
  path: string;
  /** Microseconds since 1970. */
  modified: number;
  mode: number;
  size: number;
  /** Empty but for a file. */
  sha256: string;
  /** Its path in the archive, or a link's target. */
  stored: string;
  /** Why it was copied or skipped. */
  note: string;
}

/** Something in a tree, and what is the matter with it. */
export interface TreeNote {
  /** From the tree's top, with forward slashes. */
  path: string;
  reason: string;
}

export interface Manifest {
  /** The name of the folder that was packed. */
  name: string;
  /** The percentage, or 0. */
  parity: number;
  /** Folders come before what they hold. */
  entries: TreeEntry[];
}

export interface ParsedManifest extends Manifest {
  /** Its checksum holds and every line is valid. Otherwise `entries` has those lines that are. */
  isIntact: boolean;
  /** It is of a later version, which this one must not guess at. */
  laterVersion?: string;
}

export const byPath = (a: { path: string }, b: { path: string }): number => (a.path < b.path ? -1 : 1);
export const isFile = ({ kind }: TreeEntry): boolean => kind === "packed" || kind === "copied";
export const parentOf = (path: string): string => (path.includes("/") ? path.slice(0, path.lastIndexOf("/")) : ".");
export const nameIn = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
export const pathIn = (folder: string, name: string): string => (folder === "." ? name : `${folder}/${name}`);

/** The files by the stored file that holds them. */
export function byStoredFile(entries: Iterable<TreeEntry>): Map<string, TreeEntry[]> {
  const units = new Map<string, TreeEntry[]>();
  for (const entry of entries) {
    if (isFile(entry) && !units.get(entry.stored)?.push(entry)) units.set(entry.stored, [entry]);
  }
  return units;
}

const escaped = (text: string): string =>
  text.replace(/[\p{Cc}\\\udc80-\udcff]/gu, (character) =>
    bytesOfName(character).toString("hex").replace(/../g, "\\x$&"),
  );

const unescaped = (text: string): string =>
  text.replace(/(\\x[\da-f]{2})+/g, (escapes) => nameFromBytes(Buffer.from(escapes.replaceAll("\\x", ""), "hex")));

function formatTime(microseconds: number): string {
  const milliseconds = Math.floor(microseconds / 1000);
  const time = new Date(milliseconds).toJSON() ?? new Date(0).toJSON();
  return time.replace(
    "Z",
    `${String(microseconds - 1000 * milliseconds)
      .padStart(3, "0")
      .slice(0, 3)}Z`,
  );
}

const parseTime = (text: string): number => 1000 * Date.parse(`${text.slice(0, -4)}Z`) + Number(text.slice(-4, -1));

export function formatEntry(entry: TreeEntry): string {
  const { kind, sha256, size, modified, mode, path, stored, note } = entry;
  const digest = isFile(entry) ? [sha256, size] : ["-", "-"];
  const texts = [path, stored, note].map(escaped);
  return `${[kind, ...digest, formatTime(modified), mode.toString(8).padStart(3, "0"), ...texts].join("\t")}\n`;
}

/** It leads to something below the folder that it starts from. */
export function isSafePath(path: string): boolean {
  const forbidden = process.platform === "win32" ? /^[. ]*$|[\0\\:]/ : /^\.{0,2}$|\0/;
  return !path.split("/").some((name) => forbidden.test(name));
}

function parseEntry(fields: string[]): TreeEntry | undefined {
  const kind = KINDS.find((known) => known === fields[0]);
  if (!kind || fields.length < 8) return undefined;
  const [, sha256, size, time, mode] = fields;
  const [path, stored, note] = fields.slice(5, 8).map(unescaped);
  const entry = { kind, path, modified: parseTime(time), mode: parseInt(mode, 8), size: 0, sha256: "", stored, note };
  if (!Number.isFinite(entry.modified) || !/^[0-7]{3}$/.test(mode)) return undefined;
  if (path === ".") return kind === "folder" ? entry : undefined;
  if (kind === "link" || kind === "skipped") return entry;
  if (!isSafePath(stored) || OWN_FILES.includes(stored)) return undefined;
  if (kind === "folder") return entry;
  return /^[\da-f]{64}$/.test(sha256) && /^\d{1,15}$/.test(size) ? { ...entry, sha256, size: Number(size) } : undefined;
}

const lastLineFor = (body: Uint8Array): string => `end\t${createHash("sha256").update(body).digest("hex")}\n`;

/** @internal */
export function formatManifest({ name, parity, entries }: Manifest): Buffer {
  const head = `${FIRST_WORDS}${VERSION}\nname\t${escaped(name)}\nparity\t${parity}\n${COLUMNS}\n`;
  const body = Buffer.concat([head, ...entries.map(formatEntry)].map((line) => Buffer.from(line)));
  return Buffer.concat([body, Buffer.from(lastLineFor(body))]);
}

/** @internal */
export function parseManifest(bytes: Buffer): ParsedManifest {
  const lastLine = bytes.lastIndexOf("\nend\t") + 1;
  const isIntact = bytes.subarray(lastLine).equals(Buffer.from(lastLineFor(bytes.subarray(0, lastLine))));
  const manifest: ParsedManifest = { name: "", parity: 0, entries: [], isIntact };
  for (let [start, end] = [0, bytes.indexOf("\n")]; end >= 0; start = end + 1, end = bytes.indexOf("\n", start)) {
    const fields = bytes.toString("utf8", start, end).split("\t");
    const [first, value = ""] = fields;
    if (start === 0 && first.startsWith(FIRST_WORDS)) {
      if (isIntact && first !== FIRST_WORDS + VERSION) manifest.laterVersion = first.slice(FIRST_WORDS.length);
    } else if (first === "name") manifest.name = unescaped(value);
    else if (first === "parity") manifest.parity = Number(value) >= 0.1 && Number(value) <= 100 ? Number(value) : 0;
    else if (first !== "end" && !first.startsWith("#")) {
      const entry = parseEntry(fields);
      if (entry) manifest.entries.push(entry);
      else manifest.isIntact = false;
    }
  }
  return manifest;
}
