// Bins let the methods for narrow samples code wide numbers: a sample names a bin of 2^width entries, and the place
// in the bin is stored as it is.
import { reserve } from "../../shared/arena";
import { closeBits, openBitsAt, skipBitBlock, takeLongBits } from "../entropy/bits";
import { readIntegers } from "../entropy/integers";
import { demand } from "../stream";
import { isNarrow, largestSample, table } from "./map";

const BATCH = 8192;

/** By bin: its first entry as a u64, and its width as a u16. */
let starts: usize = 0;
let widths: usize = 0;
let places: usize = 0;

/** Counted in bins of this width, the first one that begins after the entry `last`. @inline */
export function binAfter(last: u64, width: u64): u64 {
  return (last >> width) + 1;
}

export function readBins(): void {
  demand(isNarrow() && !table);
  const count = <i32>largestSample + 1;
  widths = readIntegers<u16>(count);
  starts = readIntegers<u64>(count);
  for (let bin = 0; bin < count; bin++) {
    const width = <u64>load<u16>(widths + 2 * bin);
    demand(width < 64);
    const first = bin > 0 ? binAfter(load<u64>(starts + 8 * bin - 8), width) : 0;
    store<u64>(starts + 8 * bin, (first + load<u64>(starts + 8 * bin)) << width);
  }
  places = skipBitBlock();
}

function takePlaces(samples: usize, entries: usize, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    const bin = <usize>load<u16>(samples + 2 * index);
    demand(bin <= <usize>largestSample);
    store<u64>(entries + 8 * index, load<u64>(starts + 8 * bin) | takeLongBits(load<u16>(widths + 2 * bin)));
  }
}

export function entriesOfBins(samples: usize, count: i32): usize {
  const entries = reserve(8 * count);
  openBitsAt(places);
  for (let from = 0; from < count; from += BATCH) takePlaces(samples, entries, from, min(from + BATCH, count));
  closeBits();
  return entries;
}
