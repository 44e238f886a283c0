// What LZMA's encoder and decoder must agree on: the odds of each binary decision, and the recent history.

export const ODDS_BITS = 11;
export const ADAPT_SHIFT = 5;
export const MIN_MATCH = 2;
export const MAX_MATCH = 273;
/** From this slot on, a distance's middle bits are not modelled. */
export const FIRST_DIRECT_SLOT = 14;
/** States below this follow a literal. */
export const LITERAL_STATES = 7;

const LENGTH_ODDS = 2 + 16 * 8 + 16 * 8 + 256;

// Where each group of odds starts.
export const IS_MATCH = 0;
export const IS_REPEAT = IS_MATCH + 12 * 16;
export const IS_OLDER_THAN_0 = IS_REPEAT + 12;
export const IS_OLDER_THAN_1 = IS_OLDER_THAN_0 + 12;
export const IS_OLDER_THAN_2 = IS_OLDER_THAN_1 + 12;
export const IS_LONG_REPEAT = IS_OLDER_THAN_2 + 12;
const SLOTS = IS_LONG_REPEAT + 12 * 16;
export const NEAR_DISTANCES = SLOTS + 4 * 64;
export const ALIGNMENT = NEAR_DISTANCES + 128;
export const MATCH_LENGTHS = ALIGNMENT + 16;
export const REPEAT_LENGTHS = MATCH_LENGTHS + LENGTH_ODDS;
const LITERALS = REPEAT_LENGTHS + LENGTH_ODDS;

// Within a group of lengths, after its two choices.
export const SHORT_LENGTHS = 2;
export const MIDDLE_LENGTHS = SHORT_LENGTHS + 16 * 8;
export const LONG_LENGTHS = MIDDLE_LENGTHS + 16 * 8;

export class LzmaModel {
  readonly odds: Uint16Array;
  /** The last four distances, newest first, each less one. */
  readonly recent = new Uint32Array(4);
  readonly positionMask: number;
  state = 0;
  private readonly contextBits: number;
  private readonly literalMask: number;

  /** `properties` is the format's byte, (pb * 5 + lp) * 9 + lc. */
  constructor(readonly properties: number) {
    const literalPositionBits = Math.floor(properties / 9) % 5;
    this.contextBits = properties % 9;
    this.literalMask = (1 << literalPositionBits) - 1;
    this.positionMask = (1 << Math.floor(properties / 45)) - 1;
    this.odds = new Uint16Array(LITERALS + (0x300 << (this.contextBits + literalPositionBits)));
    this.odds.fill(1 << (ODDS_BITS - 1));
  }

  static isValid(properties: number): boolean {
    return properties < 9 * 5 * 5 && (properties % 9) + (Math.floor(properties / 9) % 5) <= 4;
  }

  literalOdds(bytes: Uint8Array, position: number): number {
    const previous = position > 0 ? bytes[position - 1] : 0;
    return (
      LITERALS + 0x300 * (((position & this.literalMask) << this.contextBits) + (previous >> (8 - this.contextBits)))
    );
  }

  noteLiteral(): void {
    this.state = this.state < 4 ? 0 : this.state - (this.state < 10 ? 3 : 6);
  }

  noteMatch(distance: number): void {
    this.promote(3, distance);
    this.state = this.state < LITERAL_STATES ? 7 : 10;
  }

  noteRepeat(age: number): void {
    this.promote(age, this.recent[age]);
    this.state = this.state < LITERAL_STATES ? 8 : 11;
  }

  noteOneByteRepeat(): void {
    this.state = this.state < LITERAL_STATES ? 9 : 11;
  }

  private promote(age: number, distance: number): void {
    for (let older = age; older > 0; older--) this.recent[older] = this.recent[older - 1];
    this.recent[0] = distance;
  }
}

export function slotOdds(length: number): number {
  return SLOTS + 64 * Math.min(3, length - MIN_MATCH);
}
