// Text in the headers of files, and in messages.

/** The first few names, and how many more there are. */
export function abridge(names: readonly string[], shown = 5): string {
  return names.slice(0, shown).join(", ") + (names.length > shown ? ` and ${names.length - shown} more` : "");
}

/** TextDecoder's "latin1" is really Windows-1252, which would not give every byte back. */
export function decodeLatin1(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}

/** Undefined where Latin-1 lacks one of the characters. */
export function encodeLatin1(text: string): Uint8Array | undefined {
  return /[\u0100-\uffff]/.test(text) ? undefined : Uint8Array.from(text, (character) => character.charCodeAt(0));
}

/** UTF-8 where the bytes are valid as such, and Latin-1 otherwise. */
export function decodeText(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return decodeLatin1(bytes);
  }
}

/** Whether `decodeText` took these bytes for Latin-1, so that UTF-8 would not give them back. */
export function isLatin1Only(bytes: Uint8Array, decoded: string): boolean {
  return decoded.length === bytes.length && /[\x80-\xff]/.test(decoded);
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(decodeLatin1(bytes));
}

/** Undefined for anything that is not base64 text. */
export function fromBase64(value: unknown): Uint8Array | undefined {
  try {
    return typeof value === "string" ? encodeLatin1(atob(value)) : undefined;
  } catch {
    return undefined;
  }
}
