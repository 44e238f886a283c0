// Text in the character sets that SpecificCharacterSet names.
import { decodeLatin1, decodeText } from "../../array/text.js";

/** By the number of its ISO registration: a set's name for TextDecoder, and the escape sequence that switches to it. */
const SETS: Record<string, [string, string?] | undefined> = {
  13: ["shift_jis", ")I"],
  58: ["gbk", "$)A"],
  100: ["iso-8859-1", "-A"],
  101: ["iso-8859-2", "-B"],
  109: ["iso-8859-3", "-C"],
  110: ["iso-8859-4", "-D"],
  126: ["iso-8859-7", "-F"],
  127: ["iso-8859-6", "-G"],
  138: ["iso-8859-8", "-H"],
  144: ["iso-8859-5", "-L"],
  148: ["iso-8859-9", "-M"],
  149: ["euc-kr", "$)C"],
  166: ["tis-620", "-T"],
  192: ["utf-8"],
  203: ["iso-8859-15", "-b"],
  18030: ["gb18030"],
  GBK: ["gbk"],
};
const ESCAPE = 0x1b;
const KANJI = "$B";
const MORE_KANJI = "$(D";

function decodeAs(bytes: Uint8Array, encoding: string | undefined): string {
  try {
    return encoding ? new TextDecoder(encoding).decode(bytes) : decodeText(bytes);
  } catch {
    // A runtime may lack an encoding.
    return decodeText(bytes);
  }
}

/** `characterSet` is the first one named, which holds until an escape sequence brings in another. */
export function decodeDicomText(bytes: Uint8Array, characterSet: string): string {
  if (bytes.every((byte) => byte < 0x80 && byte !== ESCAPE)) return decodeLatin1(bytes);
  let encoding = SETS[/\d+$|^GBK$/.exec(characterSet)?.[0] ?? ""]?.[0];
  let text = "";
  for (let start = 0, end; start < bytes.length; start = end) {
    end = bytes.includes(ESCAPE, start + 1) ? bytes.indexOf(ESCAPE, start + 1) : bytes.length;
    const escape =
      bytes[start] === ESCAPE ? /^[$()-]+./.exec(decodeLatin1(bytes.subarray(start + 1, start + 4)))?.[0] : undefined;
    const part = bytes.subarray(escape ? start + 1 + escape.length : start, end);
    encoding = Object.values(SETS).find((set) => escape && set?.[1] === escape)?.[0] ?? encoding;
    // EUC-JP has both sets of kanji with their high bits set, and the second behind a byte of its own.
    const asEuc = (byte: number, at: number): number[] =>
      escape === MORE_KANJI && at % 2 === 0 ? [0x8f, byte | 0x80] : [byte | 0x80];
    const isKanji = escape === KANJI || escape === MORE_KANJI;
    text += isKanji ? decodeAs(Uint8Array.from([...part].flatMap(asEuc)), "euc-jp") : decodeAs(part, encoding);
  }
  return text;
}
