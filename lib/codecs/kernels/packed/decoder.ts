// The entry of the module that unpacks one chunk. It is apart from the encoder so that a reader ships less.
import { arenaMark, releaseTo, reserve } from "../shared/arena";
import { copySpacedBytes, joinPlanes } from "./channels";
import { readDifferences } from "./differences";
import { readFilters } from "./filters/method";
import { readGroups } from "./groups/method";
import { input, inputLength } from "./input";
import { readLayout } from "./layout";
import { copyEarlier, readMatches } from "./matches/method";
import { Method } from "./methods";
import { readMixing } from "./mixing/method";
import { readRegions } from "./regions/method";
import { cursor, demand, openStream, readBounded, streamEnd, takeBlock, takeBytes } from "./stream";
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

/** Each group of a pixel's bytes has a payload of its own. */
function readApart(byteLength: i32): usize {
  const pixelSize = readBounded(byteLength);
  demand(pixelSize > 0 && byteLength % pixelSize == 0);
  const pixels = byteLength / pixelSize;
  const values = reserve(byteLength);
  const end = streamEnd;
  for (let done = 0; done < pixelSize;) {
    const size = readBounded(pixelSize - done);
    const method = readBounded(Method.Regions);
    const start = takeBlock();
    const length = <i32>(cursor - start);
    demand(size > 0 && (method == Method.Stored ? length == pixels * size : length < pixels * size));
    const mark = arenaMark();
    const group = method == Method.Stored ? start : readPayload(method, start, length, pixels * size);
    copySpacedBytes(group, size, values + done, pixelSize, size, pixels);
    releaseTo(mark);
    openStream(cursor, end - cursor);
    done += size;
  }
  return values;
}

function readPayload(method: Method, start: usize, length: i32, byteLength: i32): usize {
  openStream(start, length);
  const values = method == Method.Apart ? readApart(byteLength) : readValues(method, byteLength);
  demand(cursor == streamEnd);
  return values;
}

/** Returns where the values are. */
export function decode(method: i32, byteLength: i32): usize {
  return readPayload(method, input, inputLength, byteLength);
}
