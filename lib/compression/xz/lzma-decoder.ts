import { dataViewOf } from "../../array/bytes.js";
import { damaged } from "../../stream/bytes/pieces.js";
import * as lzma from "./lzma-model.js";

/** Decodes one LZMA chunk. `range` and `code` are unsigned, but held as int32 because that is faster. */
export class LzmaDecoder {
  private range = -1;
  private code: number;
  private at = 5;
  private readonly odds: Uint16Array;

  constructor(
    private readonly model: lzma.LzmaModel,
    private readonly input: Uint8Array,
  ) {
    if (input.length < 5 || input[0] !== 0) throw damaged("an LZMA chunk starts wrongly");
    this.code = dataViewOf(input).getInt32(1);
    this.odds = model.odds;
  }

  /** Fills `window` from `start` to `end`. What lies before `start` is the dictionary. */
  decode(window: Uint8Array, start: number, end: number): void {
    const { model } = this;
    for (let position = start; position < end;) {
      const phase = position & model.positionMask;
      if (!this.bit(lzma.IS_MATCH + model.state * 16 + phase)) {
        window[position] = this.literal(window, position);
        position++;
        continue;
      }
      const stop = position + (this.bit(lzma.IS_REPEAT + model.state) ? this.repeat(phase) : this.match(phase));
      let from = position - model.recent[0] - 1;
      if (from < 0 || stop > end) throw damaged("an LZMA match lies outside the data");
      while (position < stop) window[position++] = window[from++];
    }
    if (this.at !== this.input.length || this.code !== 0) throw damaged("an LZMA chunk ends wrongly");
  }

  private literal(window: Uint8Array, position: number): number {
    const { model } = this;
    const base = model.literalOdds(window, position);
    let symbol = 1;
    if (model.state >= lzma.LITERAL_STATES) {
      // After a match, the byte that would have continued it is a hint, up to the first bit that differs.
      const hint = window[position - model.recent[0] - 1];
      for (let shift = 7; shift >= 0; shift--) {
        const hinted = (hint >> shift) & 1;
        symbol = (symbol << 1) | this.bit(base + ((1 + hinted) << 8) + symbol);
        if ((symbol & 1) !== hinted) break;
      }
    }
    while (symbol < 0x100) symbol = (symbol << 1) | this.bit(base + symbol);
    model.noteLiteral();
    return symbol & 0xff;
  }

  private match(phase: number): number {
    const length = this.length(lzma.MATCH_LENGTHS, phase);
    this.model.noteMatch(this.distance(this.tree(lzma.slotOdds(length), 6)));
    return length;
  }

  private repeat(phase: number): number {
    const { state } = this.model;
    let age = 0;
    if (this.bit(lzma.IS_OLDER_THAN_0 + state)) {
      age = this.bit(lzma.IS_OLDER_THAN_1 + state) ? 2 + this.bit(lzma.IS_OLDER_THAN_2 + state) : 1;
    } else if (!this.bit(lzma.IS_LONG_REPEAT + state * 16 + phase)) {
      this.model.noteOneByteRepeat();
      return 1;
    }
    this.model.noteRepeat(age);
    return this.length(lzma.REPEAT_LENGTHS, phase);
  }

  private length(base: number, phase: number): number {
    if (!this.bit(base)) return lzma.MIN_MATCH + this.tree(base + lzma.SHORT_LENGTHS + phase * 8, 3);
    if (!this.bit(base + 1)) return lzma.MIN_MATCH + 8 + this.tree(base + lzma.MIDDLE_LENGTHS + phase * 8, 3);
    return lzma.MIN_MATCH + 16 + this.tree(base + lzma.LONG_LENGTHS, 8);
  }

  private distance(slot: number): number {
    if (slot < 4) return slot;
    const bits = (slot >> 1) - 1;
    const top = ((2 | (slot & 1)) << bits) >>> 0;
    if (slot < lzma.FIRST_DIRECT_SLOT) return top + this.reverseTree(lzma.NEAR_DISTANCES + top - slot, bits);
    return top + this.directBits(bits - 4) * 16 + this.reverseTree(lzma.ALIGNMENT, 4);
  }

  private tree(base: number, bits: number): number {
    let node = 1;
    for (let done = 0; done < bits; done++) node = (node << 1) | this.bit(base + node);
    return node - (1 << bits);
  }

  private reverseTree(base: number, bits: number): number {
    let value = 0;
    for (let done = 0, node = 1; done < bits; done++) {
      node = (node << 1) | this.bit(base + node);
      value |= (node & 1) << done;
    }
    return value;
  }

  private directBits(bits: number): number {
    let value = 0;
    for (let done = 0; done < bits; done++) {
      this.range >>>= 1;
      const bit = this.code >>> 0 >= this.range ? 1 : 0;
      if (bit) this.code = (this.code - this.range) | 0;
      value = (value << 1) | bit;
      this.refill();
    }
    return value;
  }

  private bit(index: number): number {
    const odds = this.odds[index];
    const bound = Math.imul(this.range >>> lzma.ODDS_BITS, odds);
    const isOne = this.code >>> 0 >= bound >>> 0;
    if (isOne) {
      this.range = (this.range - bound) | 0;
      this.code = (this.code - bound) | 0;
      this.odds[index] = odds - (odds >> lzma.ADAPT_SHIFT);
    } else {
      this.range = bound;
      this.odds[index] = odds + (((1 << lzma.ODDS_BITS) - odds) >> lzma.ADAPT_SHIFT);
    }
    this.refill();
    return isOne ? 1 : 0;
  }

  private refill(): void {
    if (this.range >>> 24 !== 0) return;
    this.range <<= 8;
    this.code = (this.code << 8) | this.input[this.at++];
  }
}
