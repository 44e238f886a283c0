// Where a series' values lie in the file, and how they became its bytes.
import { type Box, intersectBoxes, wholeBox } from "../../array/selecting/box.js";
import { elementCount, sameShape } from "../../array/shape.js";
import type { Recipe, Run } from "../../stream/runs.js";
import { axesOf } from "./pages/description.js";
import type { PageLayout } from "./pages/page.js";
import type { Series } from "./pages/series.js";
import { isPacked } from "./pixels/samples.js";
import { isLeftOut, type Page, runBytesOf, storedBytesOf } from "./pixels/segments.js";
import { touchedSegments } from "./pixels/window.js";

function recipeOf(layout: PageLayout): Recipe {
  const { compression, coding, segmentWidth, segmentSamples, bits, hasLowByteFirst, isBitReversed } = layout;
  return {
    rowLength: segmentWidth * segmentSamples,
    ...(coding.predictor && { predictor: coding.predictor, samples: segmentSamples }),
    ...(coding.swappedBytes > 1 && { bigEndian: true }),
    ...(isPacked(layout) && { bits, lowBitsFirst: hasLowByteFirst }),
    ...(compression.decode && { compression: compression.scheme ?? compression.name }),
    ...(isBitReversed && { isBitReversed }),
  };
}

/** Each with the box of [rows, columns, samples] that it stores. */
function* extentsOf(page: Page): Generator<{ position: number; length: number; stored: Box }> {
  const { layout, offsets } = page;
  const whole = wholeBox([layout.height, layout.width, layout.samples]);
  const length = layout.isPlanar ? undefined : runBytesOf(page);
  if (length) return yield { position: offsets[0], length, stored: whole };
  for (const [index, stored] of touchedSegments(layout, whole)) {
    if (!isLeftOut(page, index)) yield { position: offsets[index], length: storedBytesOf(page, index), stored };
  }
}

export async function* runsOfSeries({ arrangement, first, pageAt }: Series, member?: string): AsyncGenerator<Run> {
  const { shape, pageCount } = arrangement;
  const { stackAxes, pageAxes } = axesOf(arrangement, first.layout);
  const wholePage = wholeBox([first.layout.height, first.layout.width, first.layout.samples]);
  const along = (others: number[], ofPage: readonly number[]): number[] =>
    others.map((other, axis) => ofPage[pageAxes.indexOf(axis)] ?? other);
  const ones = shape.map(() => 1);
  let layout = first.layout;
  let recipe = recipeOf(first.layout);
  for (let place = 0; place < pageCount; place++) {
    const page = await pageAt(place);
    if (page.layout !== layout) {
      layout = page.layout;
      recipe = recipeOf(layout);
    }
    const origin = shape.map(() => 0);
    stackAxes.reduceRight((rest, axis) => (rest - (origin[axis] = rest % shape[axis])) / shape[axis], place);
    for (const { position, length, stored } of extentsOf(page)) {
      const held = intersectBoxes(stored, wholePage);
      const box = { start: along(origin, held.start), shape: along(ones, held.shape) };
      const padded = along(ones, stored.shape);
      // A page one pixel high may have no axis along which to pad its tiles.
      if (elementCount(padded) !== elementCount(stored.shape)) continue;
      yield {
        position,
        length,
        box,
        recipe,
        ...(member && { member }),
        ...(!sameShape(padded, box.shape) && { padded }),
      };
    }
  }
}
