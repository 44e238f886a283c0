// The plain-text list of all that a tree's archive gives back. docs/format-trees.md specifies it.
import { createHash } from "node:crypto";
import { crc32 } from "../../codecs/crc32.js";
import { bytesOfName, nameFromBytes } from "../../io/fs/names.js";
import { JOURNAL, MANIFEST } from "../../originals/names.js";
import { BLANK, type Entry, isFile, parentOf } from "../entry.js";

export { JOURNAL, MANIFEST };
export const MANIFEST_PARITY = "rawarray-manifest.parity";
export const COPIES_PARITY = "rawarray-copies.parity";
export const LOCK = ".rawarray-lock";
export const OWN_FILES = [MANIFEST, MANIFEST_PARITY, COPIES_PARITY, JOURNAL, LOCK];

const FIRST_WORDS = "rawarray tree ";
const VERSIONS = ["1", "2"];
const KINDS = ["folder", "packed", "copied", "link", "skipped"] as const;
const COLUMNS = "# kind\tSHA-256\tsize\tmodified\tmode\tpath\tstored as\tnote\toriginal\tCRC-32";

const INTRODUCTION = `# This folder is an archive made by rawarray, an open-source program under the MIT licence.
# It holds every file of the folder that is named below, compressed without loss. Keep all of it together.
#
# To get the files back:   rawarray unpack THIS-FOLDER -o restored
# To check the archive:    rawarray verify THIS-FOLDER
#
# Without the program: each line below is one original, with tabs between its fields. A "copied" file lies here
# unchanged, under the name in "stored as". A "packed" file is inside the RA file of that name. rawarray's source
# specifies RA files in docs/format.md, and examples/decoder/restore_ra.py restores them with Python alone.
# Compare what you get with the SHA-256 on its line. Do not edit this list: its last line is its checksum.
`;

export interface Manifest {
  /** The name of the folder that was packed, and its path on the machine that packed it. */
  name: string;
  source?: string;
  /** The percentage, or 0. */
  parity: number;
  /** Folders come before what they hold. */
  entries: Entry[];
  /** In a journal: the checksum of the manifest that it goes on from, which is empty if there was none. */
  after?: string;
}

export interface ParsedManifest extends Manifest {
  /** As its last line gives it. */
  checksum: string;
  /** As its first line gives it. Empty where that is lost. */
  version: string;
  /** It looks like one of ours, if perhaps damaged. */
  isOurs: boolean;
  /** Its checksum holds and every line is valid. Otherwise `entries` has those lines that seem to be. */
  isIntact: boolean;
  /** The entries after its end, which a journal has. */
  added: Entry[];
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
  const fraction = String(microseconds - 1000 * milliseconds).padStart(3, "0");
  return time.replace("Z", `${fraction.slice(0, 3)}Z`);
}

const parseTime = (text: string): number => 1000 * Date.parse(`${text.slice(0, -4)}Z`) + Number(text.slice(-4, -1));

const checkOf = (text: string): string => crc32(Buffer.from(text)).toString(16).padStart(8, "0");

export function formatEntry(entry: Entry): string {
  const { kind, sha256, size, modified, mode, path, stored, target, note, isGone } = entry;
  const fields = [
    kind,
    ...(isFile(entry) ? [sha256, size] : ["-", "-"]),
    modified === undefined ? "-" : formatTime(modified),
    mode?.toString(8).padStart(3, "0") ?? "-",
    ...[path, target ?? stored, note].map(escaped),
    isGone ? "gone" : "-",
  ];
  const line = fields.join("\t");
  return `${line}\t${checkOf(line)}\n`;
}

/** It leads to something below the folder that it starts from. */
export function isSafePath(path: string, platform = process.platform): boolean {
  const forbidden = platform === "win32" ? /^[. ]*$|[\0\\:]/ : /^\.{0,2}$|\0/;
  return !path.split("/").some((name) => forbidden.test(name));
}

function parseEntry(fields: string[]): Entry | undefined {
  const kind = KINDS.find((known) => known === fields[0]);
  if (!kind || fields.length < 8) return undefined;
  const [, sha256, size, time, bits] = fields;
  const [path, stored, note] = fields.slice(5, 8).map(unescaped);
  const modified = time === "-" ? undefined : parseTime(time);
  if (Number.isNaN(modified) || !/^([0-3]?[0-7]{3}|-)$/.test(bits)) return undefined;
  const mode = bits === "-" ? undefined : parseInt(bits, 8);
  const entry = { ...BLANK, kind, path, modified, mode, note, isGone: fields[8] === "gone" };
  if (path === ".") return kind === "folder" ? { ...entry, stored: "." } : undefined;
  if (!isSafePath(path, "linux")) return undefined;
  if (kind === "skipped") return entry;
  if (kind === "link") return /^[^\0]+$/.test(stored) ? { ...entry, target: stored } : undefined;
  if (!isSafePath(stored) || OWN_FILES.includes(stored)) return undefined;
  if (kind === "folder") return { ...entry, stored };
  const isDigest = /^[\da-f]{64}$/.test(sha256) && /^\d{1,15}$/.test(size);
  return isDigest ? { ...entry, stored, sha256, size: Number(size) } : undefined;
}

const lastLineFor = (body: Uint8Array): string => `end\t${createHash("sha256").update(body).digest("hex")}\n`;

export function formatManifest({ name, source = "", parity, entries, after }: Manifest): Buffer {
  const head = [`${FIRST_WORDS}2`, `name\t${escaped(name)}`, `from\t${escaped(source)}`, `parity\t${parity}`];
  if (after !== undefined) head.push(`after\t${escaped(after)}`);
  head.push(COLUMNS);
  const lines = [INTRODUCTION, `${head.join("\n")}\n`, ...entries.map(formatEntry)];
  const body = Buffer.concat(lines.map((line) => Buffer.from(line)));
  return Buffer.concat([body, Buffer.from(lastLineFor(body))]);
}

/** Undoes what editors, mail and transfers do to text: a byte-order mark, UTF-16, other line ends, more or fewer of them. */
export function asWritten(given: Buffer): Buffer {
  let bytes = given;
  if (bytes.length % 2 === 0 && bytes[0] === 0xfe && bytes[1] === 0xff) bytes = Buffer.from(bytes).swap16();
  if (bytes[0] === 0xff && bytes[1] === 0xfe) bytes = Buffer.from(bytes.toString("utf16le"));
  if (bytes.toString("latin1", 0, 3) === "\xef\xbb\xbf") bytes = bytes.subarray(3);
  if (bytes.includes("\r")) bytes = Buffer.from(bytes.toString("latin1").replace(/\r+\n?/g, "\n"), "latin1");
  const end = bytes.lastIndexOf("\nend\t") + "\nend\t".length + 64;
  const isEnded = end > 68 && bytes.length - end < 64 && bytes.toString("latin1", end).trim() === "";
  const hasOneFeed = bytes.length === end + 1 && bytes[end] === 10;
  return isEnded && !hasOneFeed ? Buffer.concat([bytes.subarray(0, end), Buffer.from("\n")]) : bytes;
}

export function parseManifest(bytes: Buffer): ParsedManifest {
  const bodyLength = bytes.lastIndexOf("\nend\t") + 1;
  const lastLine = lastLineFor(bytes.subarray(0, bodyLength));
  const isSealed = bytes.toString("latin1", bodyLength, bodyLength + lastLine.length) === lastLine;
  const hasEnd = /^end\t[\da-f]{64}/.test(bytes.toString("latin1", bodyLength, bodyLength + lastLine.length));
  const found: ParsedManifest = {
    name: "",
    parity: 0,
    entries: [],
    added: [],
    version: "",
    checksum: "",
    isOurs: hasEnd,
    isIntact: isSealed,
  };
  for (let start = 0, end; (end = bytes.indexOf("\n", start)) >= 0; start = end + 1) {
    const line = bytes.toString("utf8", start, end);
    const fields = line.split("\t");
    const [first, value = ""] = fields;
    if (first.startsWith(FIRST_WORDS)) Object.assign(found, { version: first.slice(FIRST_WORDS.length), isOurs: true });
    else if (first === "name") found.name = unescaped(value);
    else if (first === "from") found.source = unescaped(value) || undefined;
    else if (first === "parity") found.parity = Number(value) >= 0.1 && Number(value) <= 100 ? Number(value) : 0;
    else if (first === "after") found.after = value;
    else if (first === "end") found.checksum = value;
    else if (!first.startsWith("#")) {
      const isAdded = hasEnd && start > bodyLength;
      const needsCheck = (isAdded || !isSealed) && (found.version === "2" || fields.length > 8);
      const entry = needsCheck && fields[9] !== checkOf(line.slice(0, -9)) ? undefined : parseEntry(fields);
      if (entry) (isAdded ? found.added : found.entries).push(entry);
      else found.isIntact = false;
    }
  }
  return found;
}

/** A version that this one must not guess at. */
export const isLater = ({ version }: ParsedManifest, bytes: Buffer): boolean =>
  !VERSIONS.includes(version) &&
  /^\d+$/.test(version) &&
  bytes.includes(lastLineFor(bytes.subarray(0, bytes.lastIndexOf("\nend\t") + 1)));

/**
 * The entries that are each a new name in a folder, so that none leads through a link or onto another.
 * A folder whose line is lost is put in, with no place in the archive.
 */
export function soundEntries(entries: readonly Entry[]): Entry[] {
  const sound = new Map<string, Entry>();
  function add(entry: Entry): void {
    const parent = parentOf(entry.path);
    if (entry.path !== "." && !sound.has(parent)) add({ ...BLANK, kind: "folder", path: parent });
    if (!sound.has(entry.path) && (entry.path === "." || sound.get(parent)?.kind === "folder"))
      sound.set(entry.path, entry);
  }
  for (const entry of entries) add(entry);
  return [...sound.values()];
}
