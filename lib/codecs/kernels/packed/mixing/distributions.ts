// Eight Student-t distributions for the sample: heavy-tailed ones around each expert, and lighter ones around the blend.
import { blend, expertErrors, predictions } from "./experts";
import { addProduct, logLanes, splat } from "./floats";
import { expectedError } from "./spread";

let heavyScale: v128 = splat(0);
let lightScale: v128 = splat(0);

export function scaleDistributions(): void {
  heavyScale = f32x4.div(splat(1), expertErrors);
  lightScale = f32x4.div(f32x4(0.375, 0.625, 0.25, 1.25), splat(expectedError));
}

/** With 2 degrees of freedom the tail needs only a square root. @inline */
function tailOf(distances: v128): v128 {
  const sine = f32x4.div(distances, f32x4.sqrt(addProduct(splat(1), distances, distances)));
  return f32x4.sub(splat(0.5), f32x4.mul(sine, splat(0.5)));
}

/** The share that lies past `edge`, upwards for a `side` of 1 and downwards for -1. @inline */
export function heavyTail(edge: f32, side: f32): v128 {
  return tailOf(f32x4.mul(f32x4.sub(splat(edge), predictions), f32x4.mul(heavyScale, splat(side))));
}

/** With 6 degrees of freedom it is a polynomial of that tail. @inline */
export function lightTail(edge: f32, side: f32): v128 {
  const tail = tailOf(f32x4.mul(splat(edge - blend), f32x4.mul(lightScale, splat(side))));
  const polynomial = addProduct(splat(10), tail, addProduct(splat(-15), tail, splat(6)));
  return f32x4.mul(f32x4.mul(f32x4.mul(tail, tail), tail), polynomial);
}

/** Shares too small for float32 to tell apart give even odds. @inline */
export function logOddsOf(yes: v128, no: v128): v128 {
  const least = splat(1.0 / 0x100000);
  return logLanes(f32x4.div(f32x4.add(f32x4.abs(yes), least), f32x4.add(f32x4.abs(no), least)));
}
