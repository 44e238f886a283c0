// The samples on which the encoder tries its choices: inside the borders, and where the weights will be used.
import { reserve } from "../../shared/arena";
import { scattered } from "../estimate";
import { channels, firstReference, height, planeCount, planeSize, width } from "../layout";

/** One u32 each: the sample's position. */
export let probes: usize = 0;
export let probeCount: i32 = 0;
/** How many samples each probe stands for. */
export let samplesPerProbe: f32 = 0;

const MARGIN = 4;

/** @inline */
export function sampleAt(samples: usize, position: i32): i32 {
  return <i32>load<u16>(samples + 2 * position);
}

export function planesWithRole(role: i32): i32 {
  return role < channels ? 1 : planeCount() / channels - 1;
}

/** 0 if the four nearest neighbours agree. @inline */
function unevenness(samples: usize, position: i32): i32 {
  const north = sampleAt(samples, position - width);
  const diagonals =
    (sampleAt(samples, position - width - 1) ^ north) | (sampleAt(samples, position - width + 1) ^ north);
  return diagonals | (sampleAt(samples, position - 1) ^ north);
}

/** Looks at about `wanted` samples with this role, from top to bottom to spare the cache. */
export function gatherProbes(samples: usize, role: i32, wanted: i32): void {
  const columns = width - MARGIN - 2;
  const rows = height - MARGIN;
  const allRows = rows * planesWithRole(role);
  const inside = allRows * columns;
  wanted = min(wanted, inside);
  probes = reserve(4 * wanted);
  probeCount = 0;
  samplesPerProbe = <f32>inside / <f32>wanted;
  const referenceOffset = firstReference(role) < 0 ? 0 : (role - firstReference(role)) * planeSize();
  for (let row = 0, turn = 0; row < allRows; row++) {
    const plane = role + (row / rows) * channels;
    const rowStart = plane * planeSize() + (MARGIN - 1 + (row % rows)) * width + MARGIN;
    for (const until = <i32>((<i64>wanted * (row + 1)) / allRows); turn < until; turn++) {
      const position = rowStart + scattered(turn, columns);
      const beside = sampleAt(samples, position - 1) | sampleAt(samples, position - width);
      const uneven = unevenness(samples, position) | unevenness(samples, position - referenceOffset);
      store<i32>(probes + 4 * probeCount, position);
      probeCount += (<i32>(beside != 0)) & (<i32>(uneven != 0));
    }
  }
}

/** @inline */
export function probeAt(probe: i32): i32 {
  return load<i32>(probes + 4 * probe);
}

/** 0 to 3, by the sample's place in its 2 x 2 cell. */
export function parityOf(position: i32): i32 {
  const inPlane = position % planeSize();
  return ((inPlane % width) & 1) + 2 * ((inPlane / width) & 1);
}
