import * as lzma from "./lzma-model.js";

/** Codes the literals and matches of one LZMA chunk. */
export class LzmaEncoder {
  /** Bytes written, less the few that `finish` adds. */
  length = 1;
  private low = 0;
  private range = -1;
  private readonly odds: Uint16Array;

  constructor(
    private readonly model: lzma.LzmaModel,
    private readonly output: Uint8Array,
  ) {
    this.odds = model.odds;
    output[0] = 0;
  }

  literal(bytes: Uint8Array, position: number): void {
    const { model } = this;
    this.bit(lzma.IS_MATCH + model.state * 16 + (position & model.positionMask), 0);
    const base = model.literalOdds(bytes, position);
    const symbol = 0x100 | bytes[position];
    let isHinted = model.state >= lzma.LITERAL_STATES;
    const hint = isHinted ? bytes[position - model.recent[0] - 1] : 0;
    for (let shift = 7; shift >= 0; shift--) {
      const [bit, hinted] = [(symbol >> shift) & 1, (hint >> shift) & 1];
      this.bit(base + (isHinted ? (1 + hinted) << 8 : 0) + (symbol >> (shift + 1)), bit);
      isHinted &&= bit === hinted;
    }
    model.noteLiteral();
  }

  /** `distance` is less one, as in the model. */
  match(position: number, length: number, distance: number): void {
    const phase = this.startMatch(position, 0);
    this.matchLength(lzma.MATCH_LENGTHS, phase, length);
    const bits = 30 - Math.clz32(distance);
    const slot = distance < 4 ? distance : 2 * bits + (distance >>> bits);
    this.tree(lzma.slotOdds(length), 6, slot);
    if (slot >= lzma.FIRST_DIRECT_SLOT) {
      for (let shift = bits - 1; shift >= 4; shift--) this.directBit((distance >>> shift) & 1);
      this.reverseTree(lzma.ALIGNMENT, 4, distance);
    } else if (slot >= 4) {
      this.reverseTree(lzma.NEAR_DISTANCES + ((distance >>> bits) << bits) - slot, bits, distance);
    }
    this.model.noteMatch(distance);
  }

  /** A match at one of the four recent distances. */
  repeat(position: number, length: number, age: number): void {
    const { state } = this.model;
    const phase = this.startMatch(position, 1);
    this.bit(lzma.IS_OLDER_THAN_0 + state, age > 0 ? 1 : 0);
    if (age === 0) this.bit(lzma.IS_LONG_REPEAT + state * 16 + phase, 1);
    if (age > 0) this.bit(lzma.IS_OLDER_THAN_1 + state, age > 1 ? 1 : 0);
    if (age > 1) this.bit(lzma.IS_OLDER_THAN_2 + state, age - 2);
    this.matchLength(lzma.REPEAT_LENGTHS, phase, length);
    this.model.noteRepeat(age);
  }

  finish(): Uint8Array {
    for (let byte = 0; byte < 4; byte++) this.shiftOut();
    return this.output.subarray(0, this.length);
  }

  private startMatch(position: number, isRepeat: number): number {
    const phase = position & this.model.positionMask;
    this.bit(lzma.IS_MATCH + this.model.state * 16 + phase, 1);
    this.bit(lzma.IS_REPEAT + this.model.state, isRepeat);
    return phase;
  }

  private matchLength(base: number, phase: number, length: number): void {
    const excess = length - lzma.MIN_MATCH;
    this.bit(base, excess < 8 ? 0 : 1);
    if (excess < 8) return this.tree(base + lzma.SHORT_LENGTHS + phase * 8, 3, excess);
    this.bit(base + 1, excess < 16 ? 0 : 1);
    if (excess < 16) return this.tree(base + lzma.MIDDLE_LENGTHS + phase * 8, 3, excess - 8);
    this.tree(base + lzma.LONG_LENGTHS, 8, excess - 16);
  }

  private tree(base: number, bits: number, value: number): void {
    const path = (1 << bits) | value;
    for (let shift = bits - 1; shift >= 0; shift--) this.bit(base + (path >> (shift + 1)), (path >> shift) & 1);
  }

  private reverseTree(base: number, bits: number, value: number): void {
    for (let shift = 0, node = 1; shift < bits; shift++) {
      const bit = (value >> shift) & 1;
      this.bit(base + node, bit);
      node = (node << 1) | bit;
    }
  }

  private bit(index: number, bit: number): void {
    const odds = this.odds[index];
    const bound = Math.imul(this.range >>> lzma.ODDS_BITS, odds);
    if (bit) {
      this.low += bound >>> 0;
      this.range = (this.range - bound) | 0;
      this.odds[index] = odds - (odds >> lzma.ADAPT_SHIFT);
    } else {
      this.range = bound;
      this.odds[index] = odds + (((1 << lzma.ODDS_BITS) - odds) >> lzma.ADAPT_SHIFT);
    }
    if (this.range >>> 24 === 0) this.shiftOut();
  }

  private directBit(bit: number): void {
    this.range >>>= 1;
    if (bit) this.low += this.range;
    if (this.range >>> 24 === 0) this.shiftOut();
  }

  private shiftOut(): void {
    // A carry runs back through the bytes already written.
    if (this.low >= 2 ** 32) for (let at = this.length - 1; this.output[at]++ === 0xff;) at--;
    this.output[this.length++] = this.low >>> 24;
    this.low = (this.low << 8) >>> 0;
    this.range <<= 8;
  }
}
