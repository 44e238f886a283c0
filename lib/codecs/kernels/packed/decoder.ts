// The entry of the module that unpacks one chunk. It is apart from the encoder so that a reader ships less.
import { reserve } from "../shared/arena";
import { joinPlanes } from "./channels";
import { readDifferences } from "./differences";
import { readFilters } from "./filters/method";
import { readGroups } from "./groups/method";
import { input, inputLength } from "./input";
import { readLayout } from "./layout";
import { copyEarlier, readMatches } from "./matches/method";
import { Method } from "./methods";
import { readMixing } from "./mixing/method";
import { readRegions } from "./regions/method";
import { cursor, demand, openStream, readBounded, streamEnd, takeBytes } from "./stream";
import { entriesOfBins, readBins } from "./values/bins";
import { expandEntries, expandSamples, isNarrow, readMap } from "./values/map";
import { readWavefront, suitsWavefront } from "./wavefront/method";

export { begin } from "./input";

function readConstant(byteLength: i32): usize {
  const itemSize = streamEnd - cursor;
  demand(itemSize > 0 && byteLength % itemSize == 0);
  const values = reserve(byteLength);
  memory.copy(values, takeBytes(itemSize), itemSize);
  copyEarlier(values + itemSize, itemSize, byteLength - itemSize);
  return values;
}

function readSamples(method: Method, count: i32, isExtended: bool): usize {
  if (method == Method.Differences) return isNarrow() ? readDifferences<u16>(count) : readDifferences<u64>(count);
  if (method == Method.Filters) return isNarrow() ? readFilters<u16>(count) : readFilters<u64>(count);
  demand(isNarrow());
  readLayout(count, isExtended);
  if (method == Method.Groups) return joinPlanes(readGroups());
  if (method == Method.Regions) return joinPlanes(readRegions());
  demand(suitsWavefront());
  return joinPlanes(method == Method.Wavefront ? readWavefront() : readMixing());
}

function readExtended(count: i32): usize {
  const method = readBounded(Method.Regions);
  demand(method >= Method.Groups && method != Method.Extended);
  if (!readBounded(1)) return expandSamples(readSamples(method, count, true), count);
  readBins();
  return expandEntries(entriesOfBins(readSamples(method, count, true), count), count);
}

function readValues(method: Method, byteLength: i32): usize {
  if (method == Method.Constant) return readConstant(byteLength);
  if (method == Method.Matches) return readMatches(byteLength);
  const count = readMap(byteLength);
  return method == Method.Extended ? readExtended(count) : expandSamples(readSamples(method, count, false), count);
}

/** Returns where the values are. */
export function decode(method: i32, byteLength: i32): usize {
  openStream(input, inputLength);
  const values = readValues(method, byteLength);
  demand(cursor == streamEnd);
  return values;
}
