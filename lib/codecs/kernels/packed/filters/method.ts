// Linear filters, or no prediction at all, and tokens coded by the level around them: for signals, wide numbers, counts.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { skipBitBlock } from "../entropy/bits";
import { readLowBits, writeLowBits } from "../entropy/integers";
import { sampleCount } from "../layout";
import { cursor, demand, moveCursor, readBounded, takeBytes, writeVarint } from "../stream";
import { No, Yes } from "../vectors";
import { writeTokens } from "./choose-levels";
import { applyFilters } from "./apply";
import { beginBlock, LONGEST_PERIOD, readBlockFilters, reserveFilters, writeFilters } from "./filter";
import { fitFilter } from "./fit";
import { centre, foldSamples, LARGEST_CENTRE, mask, setFold, unfoldInPlace } from "./fold";
import { readLevelled, reserveTokens } from "./levels";
import { blockEnd, chooseDistances, filterPeriod, listInputs } from "./plan";

function writeCodes<Sample>(codes: usize, isMasked: bool, isThorough: bool): void {
  chooseDistances();
  const tokens = reserveTokens(sampleCount);
  writeLowBits<Sample>(codes, sampleCount, tokens);
  writeTokens(tokens, isMasked, isThorough);
}

/** The fold must be chosen. */
export function writeUnfiltered(samples: usize, isThorough: bool): void {
  const codes = reserve(2 * sampleCount);
  writeVarint(0);
  writeVarint(centre);
  writeVarint(mask + 1);
  foldSamples(samples, sampleCount, codes);
  writeCodes<u16>(codes, mask >= 0, isThorough);
}

export function writeFiltered<Sample>(samples: usize, areLong: bool, isThorough: bool): void {
  const codes = reserve(sampleCount * sizeof<Sample>());
  const period = filterPeriod();
  reserveFilters(period);
  writeVarint(period);
  const lengthAt = cursor;
  moveCursor(lengthAt + 4);
  for (let start = 0; start < sampleCount;) {
    const end = blockEnd(start, areLong);
    beginBlock(min(period, sampleCount));
    for (let phase = 0; phase < period; phase++) {
      listInputs(start, phase, areLong);
      fitFilter<Sample>(samples, start, end, phase, isThorough);
    }
    writeVarint(end - start);
    writeFilters();
    applyFilters<Sample, Yes>(samples, codes, start, end);
    start = end;
  }
  store<u32>(lengthAt, cursor - lengthAt - 4);
  writeCodes<Sample>(codes, false, isThorough);
}

function readCodes<Sample>(count: i32, isMasked: bool): usize {
  const codes = reserve(count * sizeof<Sample>());
  const mark = arenaMark();
  const bits = skipBitBlock();
  readLowBits<Sample>(codes, count, readLevelled(count, isMasked), bits);
  releaseTo(mark);
  return codes;
}

function readUnfiltered(count: i32): usize {
  const newCentre = readBounded(LARGEST_CENTRE);
  setFold(newCentre, readBounded(0x10000) - 1);
  const samples = readCodes<u16>(count, mask >= 0);
  unfoldInPlace(samples, count);
  return samples;
}

export function readFilters<Sample>(count: i32): usize {
  const period = readBounded(LONGEST_PERIOD);
  demand(period > 0 || sizeof<Sample>() == 2);
  if (period == 0) return readUnfiltered(count);
  const blocksAt = takeBytes(load<u32>(takeBytes(4)));
  const codesAt = cursor;
  const samples = readCodes<Sample>(count, false);
  const payloadEnd = cursor;
  moveCursor(blocksAt);
  reserveFilters(period);
  for (let start = 0; start < count;) {
    const end = start + readBounded(count - start);
    readBlockFilters(count);
    applyFilters<Sample, No>(samples, samples, start, end);
    start = end;
  }
  demand(cursor == codesAt);
  moveCursor(payloadEnd);
  return samples;
}
