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
import { CONTEXTS } from "./contexts";
import { codeStrip, isYes, No, prepareModel, Yes } from "./model";
import { dictionary, dictionaryLength, readPlan, weightsOf, writePlan } from "./plan";
import { beginPairs } from "./residuals";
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

function stripOf(plane: i32, strip: i32): usize {
  return strips + ((max(plane, 0) * stripCount() + strip) % stripsKept) * stripBytes();
}

/** Listed codes come first, and the others follow in their own order. */
function buildTranslation(encoding: bool): usize {
  if (dictionaryLength == 0) return 0;
  const translation = reserve(2 << 16);
  for (let code = 0; code < 1 << 16; code++) {
    store<u16>(translation + 2 * code, encoding ? code + dictionaryLength : code - dictionaryLength);
  }
  for (let position = 0; position < dictionaryLength; position++) {
    const code = load<u16>(dictionary + 2 * position);
    if (encoding) store<u16>(translation + 2 * <usize>code, position);
    else store<u16>(translation + 2 * position, code);
  }
  return translation;
}

function codePlanes<Encoding>(samples: usize): void {
  const encoding = isYes<Encoding>();
  stripsKept = planeCount() > 1 ? min(planeCount(), 2 * channels + 1) * stripCount() : 2;
  strips = reserveStrips(stripsKept);
  const blank = reserveBlankStrip();
  prepareSkewing();
  prepareModel(buildTranslation(encoding));
  for (let plane = 0; plane < planeCount(); plane++) {
    const weights = weightsOf(roleOf(plane));
    const reference = firstReference(plane);
    for (let strip = 0; strip < stripCount(); strip++) {
      const rows = samples + 2 * (plane * planeSize() + 8 * strip * width);
      const rowCount = min(8, height - 8 * strip);
      const own = stripOf(plane, strip);
      const above = strip > 0 ? stripOf(plane, strip - 1) : blank;
      if (encoding) rowsToStrip(rows, rowCount, own);
      if (reference < 0) {
        codeStrip<Encoding, No>(8 * strip, weights, own, above, 0, 0, 0);
      } else {
        const second = stripOf(secondReference(plane), strip);
        codeStrip<Encoding, Yes>(
          8 * strip,
          weights,
          own,
          above,
          stripOf(reference, strip),
          stripOf(reference, strip + 1),
          second,
        );
      }
      if (!encoding) stripToRows(own, rows, rowCount);
    }
  }
}

/** The plan must be chosen. */
export function writeWavefront(samples: usize): void {
  writePlan();
  const vectorCount = planeCount() * stripCount() * stepCount();
  const pairs = reserve(16 * vectorCount);
  beginPairs(pairs);
  beginBits(2 * sampleCount);
  codePlanes<Yes>(samples);
  writeBits();
  writeCoded(pairs, vectorCount, CONTEXTS);
}

export function readWavefront(): usize {
  const samples = reserveSamples();
  readPlan();
  const bits = skipBitBlock();
  openCoded(CONTEXTS);
  openBitsAt(bits);
  codePlanes<No>(samples);
  closeCoded();
  closeBits();
  return samples;
}
