import { reserve } from "../shared/arena";
import { readDifferences } from "./differences";
import { readGroups } from "./groups/method";
import { joinPlanes, readLayout } from "./layout";
import { copyEarlier, readMatches } from "./matches/method";
import { Method } from "./methods";
import { readMixing } from "./mixing/method";
import { cursor, demand, streamEnd, takeBytes } from "./stream";
import { expandSamples, isNarrow, readMap } from "./values/map";
import { readWavefront, suitsWavefront } from "./wavefront/method";

function readConstant(byteLength: i32): usize {
  const itemSize = streamEnd - cursor;
  demand(itemSize > 0 && byteLength % itemSize == 0);
  const values = reserve(byteLength);
  memory.copy(values, takeBytes(itemSize), itemSize);
  copyEarlier(values + itemSize, itemSize, byteLength - itemSize);
  return values;
}

function readSamples(method: Method, count: i32): usize {
  if (method == Method.Differences) return isNarrow() ? readDifferences<u16>(count) : readDifferences<u64>(count);
  demand(isNarrow());
  readLayout(count);
  if (method == Method.Groups) return joinPlanes(readGroups());
  demand(suitsWavefront());
  return joinPlanes(method == Method.Wavefront ? readWavefront() : readMixing());
}

/** The stream must be open on the payload. */
export function readValues(method: Method, byteLength: i32): usize {
  if (method == Method.Constant) return readConstant(byteLength);
  if (method == Method.Matches) return readMatches(byteLength);
  const count = readMap(byteLength);
  return expandSamples(readSamples(method, count), count);
}
