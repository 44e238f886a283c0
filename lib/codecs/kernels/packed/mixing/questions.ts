// Finds a sample by questions: is it the centre, is it above, is it past this bucket, is it in the upper half?
import { largestSample } from "../values/map";
import { ask, faceFrom, IS_ABOVE, IS_CENTRE, KINDS, PAST_BUCKET, UPPER_HALF } from "./ask";
import { heavyTail, lightTail, logOddsOf, scaleDistributions } from "./distributions";
import { splat } from "./floats";
import { expectedError } from "./spread";

/** Buckets double in size after this many. */
const EVEN_BUCKETS = 3;
/** Stands for no bound. */
const FAR = 1 << 20;

/** Finds a sample on one side of the centre, given the tails on that side. */
function findOnSide(sample: i32, centre: i32, side: i32, bucket: i32, heavyFrom: v128, lightFrom: v128): i32 {
  const farthest = side > 0 ? <i32>largestSample - centre : centre;
  let from = 1;
  let to = FAR;
  let heavyTo = splat(0);
  let lightTo = splat(0);
  let buckets = 0;
  let halvings = 0;
  while (to - from > 1) {
    const isBounded = to != FAR;
    const split = isBounded ? (from + to) >> 1 : from + (bucket << max(0, buckets - EVEN_BUCKETS));
    if (split > farthest) {
      to = split;
      continue;
    }
    const kind = isBounded ? min(UPPER_HALF + halvings++, KINDS - 1) : min(PAST_BUCKET + buckets++, UPPER_HALF - 1);
    const edge = <f32>centre + <f32>side * (<f32>split - 0.5);
    const heavy = heavyTail(edge, <f32>side);
    const light = lightTail(edge, <f32>side);
    const heavyOdds = logOddsOf(f32x4.sub(heavy, heavyTo), f32x4.sub(heavyFrom, heavy));
    const lightOdds = logOddsOf(f32x4.sub(light, lightTo), f32x4.sub(lightFrom, light));
    if (ask(kind, from, split, to, side * (sample - centre) >= split, heavyOdds, lightOdds)) {
      from = split;
      heavyFrom = heavy;
      lightFrom = light;
    } else {
      to = split;
      heavyTo = heavy;
      lightTo = light;
    }
  }
  return centre + side * from;
}

/** The odds for what neither tail holds. @inline */
function centreOdds(above: v128, below: v128): v128 {
  const tails = f32x4.add(above, below);
  return logOddsOf(f32x4.sub(splat(1), tails), tails);
}

/** Writes `sample`, or ignores it and reads one. What lies past a bound of the samples counts for that bound. */
export function codeSample(sample: i32, centre: i32): i32 {
  const hasAbove = centre < <i32>largestSample;
  const hasBelow = centre > 0;
  const bucket = 1 << (31 - clz(max(1, min(<i32>expectedError, 1 << 15))));
  scaleDistributions();
  const heavyAbove = hasAbove ? heavyTail(<f32>centre + 0.5, 1) : splat(0);
  const lightAbove = hasAbove ? lightTail(<f32>centre + 0.5, 1) : splat(0);
  const heavyBelow = hasBelow ? heavyTail(<f32>centre - 0.5, -1) : splat(0);
  const lightBelow = hasBelow ? lightTail(<f32>centre - 0.5, -1) : splat(0);
  faceFrom(centre, 1, bucket);
  let heavyOdds = centreOdds(heavyAbove, heavyBelow);
  let lightOdds = centreOdds(lightAbove, lightBelow);
  if (ask(IS_CENTRE, -FAR, 0, FAR, sample == centre, heavyOdds, lightOdds)) return centre;
  heavyOdds = logOddsOf(heavyAbove, heavyBelow);
  lightOdds = logOddsOf(lightAbove, lightBelow);
  const isAbove = hasAbove && hasBelow ? ask(IS_ABOVE, -FAR, 0, FAR, sample > centre, heavyOdds, lightOdds) : hasAbove;
  if (isAbove) return findOnSide(sample, centre, 1, bucket, heavyAbove, lightAbove);
  faceFrom(centre, -1, bucket);
  return findOnSide(sample, centre, -1, bucket, heavyBelow, lightBelow);
}
