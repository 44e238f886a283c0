// Finds the axis along which a chunk's samples are bands of a spectrum, each of which wants weights of its own.
import { residualBits, scattered } from "./estimate";
import { LONGEST_PERIOD } from "./filters/filter";
import { channels, height, MAX_BANDS, planeCount, planeSize, sampleCount, setLayout, width } from "./layout";
import { PROBES, Survey, surveyed } from "./survey";

/** A band of fewer samples would not repay its weights. */
const SMALLEST_PLANE = 4096;
const SMALLEST_COLUMN = 1024;
/** Spectra: a picture of them has at least this many rows, which are the chunk's planes, and each has this many bands. */
const FEWEST_ROWS = 4;
const FEWEST_BANDS = 8;
/** Spectra: a last axis is taken for bands if both others are this many times as long. */
const PICTURE_TO_BANDS: f32 = 1.5;

/** The step up to `band` at a scattered place, along an axis of this stride and length. */
function stepAt(survey: Survey, turn: i32, band: i32, stride: i32, length: i32): i32 {
  const pixel = scattered(turn, sampleCount / length);
  const position = ((pixel / stride) * length + band) * stride + (pixel % stride);
  return surveyed(survey, position) - surveyed(survey, position - stride);
}

/** Whether each step along the axis is alike in places that are far apart. */
function stepsAreBands(survey: Survey, stride: i32, length: i32): bool {
  let saved: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const band = 1 + (probe % (length - 1));
    const step = stepAt(survey, probe, band, stride, length);
    saved += residualBits(step) - residualBits(step - stepAt(survey, probe * probe + PROBES, band, stride, length));
  }
  return saved > 0;
}

export function makeChannelsOfPlanes(survey: Survey): void {
  const planes = planeCount();
  if (channels > 1 || planes == 1 || planes > MAX_BANDS || planeSize() < SMALLEST_PLANE) return;
  if (stepsAreBands(survey, planeSize(), planes)) setLayout(sampleCount, width, height, planes, false);
}

/** Whether the last axis may hold more bands than a layout has room for. */
export function columnsMayBeBands(survey: Survey): bool {
  const planes = planeCount();
  if (channels > 1 || planes < FEWEST_ROWS || planes * height < SMALLEST_COLUMN) return false;
  if (width < FEWEST_BANDS || width > LONGEST_PERIOD) return false;
  return PICTURE_TO_BANDS * <f32>width < <f32>min(height, planes) || stepsAreBands(survey, 1, width);
}
