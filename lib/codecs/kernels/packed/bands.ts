// Finds the axis along which a chunk's samples are bands of a spectrum, each of which wants weights of its own.
import { residualBits, scattered } from "./estimate";
import { LONGEST_PERIOD } from "./filters/filter";
import { channels, height, MAX_BANDS, planeCount, planeSize, sampleCount, setLayout, width } from "./layout";
import { PROBES, surveyed } from "./survey";

/** A band of fewer samples would not repay its weights. */
const SMALLEST_PLANE = 4096;
const SMALLEST_COLUMN = 1024;

/** The step up to `band` at a scattered place, along an axis of this stride and length. */
function stepAt(turn: i32, band: i32, stride: i32, length: i32): i32 {
  const pixel = scattered(turn, sampleCount / length);
  const position = ((pixel / stride) * length + band) * stride + (pixel % stride);
  return surveyed(position) - surveyed(position - stride);
}

/** Whether each step along the axis is alike in places that are far apart. */
function stepsAreBands(stride: i32, length: i32): bool {
  let saved: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const band = 1 + (probe % (length - 1));
    const step = stepAt(probe, band, stride, length);
    saved += residualBits(step) - residualBits(step - stepAt(probe * probe + PROBES, band, stride, length));
  }
  return saved > 0;
}

/** The samples must be surveyed. */
export function makeChannelsOfPlanes(): void {
  const planes = planeCount();
  if (channels > 1 || planes == 1 || planes > MAX_BANDS || planeSize() < SMALLEST_PLANE) return;
  if (stepsAreBands(planeSize(), planes)) setLayout(sampleCount, width, height, planes, false);
}

/** Whether the last axis may hold more bands than a layout has room for. The samples must be surveyed. */
export function columnsMayBeBands(): bool {
  const planes = planeCount();
  if (channels > 1 || planes < 4 || width < 8 || width > LONGEST_PERIOD || planes * height < SMALLEST_COLUMN)
    return false;
  return 3 * width < 2 * min(height, planes) || stepsAreBands(1, width);
}
