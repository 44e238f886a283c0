/** Control characters, and those that end a line or reorder one on screen. */
const UNPRINTABLE = /([\p{Cc}\u2028-\u202e\u2066-\u2069])/gu;

export function hex(code: number, digits: number): string {
  return code.toString(16).padStart(digits, "0");
}

/** A string literal that JavaScript, Python and R read alike. */
export function quoteLikeJson(text: string): string {
  return JSON.stringify(text).replace(UNPRINTABLE, (character) => `\\u${hex(character.charCodeAt(0), 4)}`);
}

/** For a language whose literals cannot hold a control character: literals and character codes, to be joined. */
export function quoteInPieces(
  text: string,
  literal: (plain: string) => string,
  character: (code: number) => string,
): string[] {
  const pieces = text.split(/((?=\p{ASCII})\p{Cc})/u);
  return pieces.flatMap((piece, at) => (at % 2 === 1 ? character(piece.charCodeAt(0)) : piece ? literal(piece) : []));
}
