// The `balanced` method: fitted linear prediction and rANS with static tables, eight rows at a time.
import { reserve } from "../../shared/arena";
import { beginBits, closeBits, openBitsAt, skipBitBlock, writeBits } from "../entropy/bits";
import { closeCoded, openCoded, writeCoded } from "../entropy/rans";
import {
  channels,
  firstReference,
  height,
  planeCount,
  planeSize,
  reserveSamples,
  roleOf,
  sampleCount,
  secondReference,
  width,
} from "../layout";
import { isYes, No, Yes } from "../vectors";
import { beginMarks, markStrip, readMarks, writeMarks } from "./blanks";
import { CONTEXTS } from "./contexts";
import { codeStrip, hasOwnLoop, prepareModel } from "./model";
import { ALL_CALM, calmLimit, classByParity, readPlan, weighsReferences, writePlan } from "./plan";
import { preparePrediction } from "./predict";
import { beginPairs, nextPairs, prepareTranslation } from "./residuals";
import {
  prepareSkewing,
  reserveBlankStrip,
  reserveStrips,
  rowsToStrip,
  stepCount,
  stripBytes,
  stripCount,
  stripToRows,
} from "./strips";

let strips: usize = 0;
/** Strips are reused once no later plane refers to them. */
let stripsKept: i32 = 0;

/** Smaller planes would leave most lanes idle. */
export function suitsWavefront(): bool {
  return width >= 8 && height >= 8;
}

/** How many planes back any plane looks. The second reference counts only where it has weights. */
function farthestReference(): i32 {
  let farthest = 0;
  for (let plane = 1; plane < min(planeCount(), 3 * channels); plane++) {
    farthest = max(farthest, plane - firstReference(plane));
    if (weighsReferences(roleOf(plane))) farthest = max(farthest, plane - secondReference(plane));
  }
  return farthest;
}

function stripOf(plane: i32, strip: i32): usize {
  return strips + ((max(plane, 0) * stripCount() + strip) % stripsKept) * stripBytes();
}

function codePlanes<Encoding, ByParity, AllCalm>(samples: usize): void {
  const encoding = isYes<Encoding>();
  stripsKept = farthestReference() * stripCount() + 2;
  strips = reserveStrips(stripsKept);
  const blank = reserveBlankStrip();
  prepareSkewing();
  prepareModel();
  preparePrediction();
  prepareTranslation(encoding);
  for (let plane = 0; plane < planeCount(); plane++) {
    const role = roleOf(plane);
    const reference = firstReference(plane);
    for (let strip = 0; strip < stripCount(); strip++) {
      const rows = samples + 2 * (plane * planeSize() + 8 * strip * width);
      const rowCount = min(8, height - 8 * strip);
      const own = stripOf(plane, strip);
      const above = strip > 0 ? stripOf(plane, strip - 1) : blank;
      if (encoding) {
        rowsToStrip(rows, rowCount, own);
        markStrip(own, rowCount);
      }
      const first = reference < 0 ? 0 : stripOf(reference, strip);
      const belowFirst = stripOf(reference, strip + 1);
      const second = stripOf(secondReference(plane), strip);
      if (hasOwnLoop<ByParity, AllCalm>() && !first)
        codeStrip<Encoding, No, No, No>(8 * strip, role, own, above, 0, 0, 0);
      else codeStrip<Encoding, ByParity, AllCalm, Yes>(8 * strip, role, own, above, first, belowFirst, second);
      if (!encoding) stripToRows(own, rows, rowCount);
    }
  }
}

/** Each rule is compiled as a loop of its own. */
function codeByClassRule<Encoding>(samples: usize): void {
  if (classByParity) codePlanes<Encoding, Yes, No>(samples);
  else if (calmLimit == ALL_CALM) codePlanes<Encoding, No, Yes>(samples);
  else codePlanes<Encoding, No, No>(samples);
}

/** The plan must be chosen. */
export function writeWavefront(samples: usize): void {
  writePlan();
  const pairs = reserve(16 * planeCount() * stripCount() * stepCount());
  beginMarks();
  beginPairs(pairs);
  beginBits(2 * sampleCount);
  codeByClassRule<Yes>(samples);
  writeBits();
  writeMarks();
  writeCoded(pairs, (nextPairs - pairs) >> 4, CONTEXTS);
}

export function readWavefront(): usize {
  const samples = reserveSamples();
  readPlan();
  const bits = skipBitBlock();
  readMarks();
  openCoded(CONTEXTS);
  openBitsAt(bits);
  codeByClassRule<No>(samples);
  closeCoded();
  closeBits();
  return samples;
}
