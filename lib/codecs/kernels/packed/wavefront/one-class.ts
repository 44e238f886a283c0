// Where a camera's grain hides the edges, one set of weights predicts about as well as four, and earlier planes add
// little. One pass over a few probes shows whether that is so, and gives the weights.
import { arenaMark, releaseTo } from "../../shared/arena";
import { roleCount } from "../layout";
import { leaveOut, poolProducts, productsOf, reserveProducts, solveProducts } from "../least-squares";
import { calmnessOf, positionsOf, sizeOf, sortIntoClasses } from "./classify";
import { columnsOf, importanceOf, pitchOf, placeTaps, SOLUTION, storeSolution } from "./columns";
import { ALL_CALM, CLASSES, clearWeights, OWN_TAPS, setClassRule, tapCount } from "./plan";
import { gatherProbes, probeCount } from "./probes";

const PROBES = 3000;
/** Fewer cannot tell a small gain from chance. */
const FEWEST_PROBES = 1500;
/** The bits a sample that classes, and earlier planes, must seem to save to be worth their time. Grain takes 3 to 10. */
const CLASSES_LEAST_BITS = 0.03;
const REFERENCES_LEAST_BITS = 0.012;

/** About the bits a sample that `added` more weights save, beyond what they would on any noise. */
function bitsSaved(squaresBefore: f64, squaresAfter: f64, added: i32): f64 {
  const share = squaresBefore / squaresAfter - 1 - <f64>added / <f64>(probeCount - added);
  return share / (2 * Math.LN2);
}

/** Sets the role's weights. Returns the bits a sample that four classes would save. */
function fitRole(samples: usize, role: i32): f64 {
  placeTaps(role);
  gatherProbes(samples, role, PROBES);
  if (probeCount < FEWEST_PROBES) return Infinity;
  const classes = sortIntoClasses(samples);
  const taps = tapCount(role);
  const pool = reserveProducts(taps + 1);
  let squaresApart: f64 = 0;
  for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) {
    const mark = arenaMark();
    const rowCount = sizeOf(classes, sampleClass);
    const columns = columnsOf(samples, positionsOf(classes, sampleClass), rowCount, taps, classes.mean);
    const importance = importanceOf(columns, taps, rowCount, calmnessOf(classes, sampleClass));
    const products = productsOf(columns, pitchOf(rowCount), taps + 1, rowCount, importance);
    squaresApart += solveProducts(products, taps + 1, SOLUTION);
    poolProducts(pool, products, taps + 1);
    clearWeights(role, sampleClass);
    releaseTo(mark);
  }
  const squares = solveProducts(pool, taps + 1, SOLUTION);
  let fits = storeSolution(role, 0, classes.mean);
  if (taps > OWN_TAPS) {
    for (let tap = OWN_TAPS; tap < taps; tap++) leaveOut(pool, taps + 1, tap);
    if (bitsSaved(solveProducts(pool, taps + 1, SOLUTION), squares, taps - OWN_TAPS) < REFERENCES_LEAST_BITS)
      fits = storeSolution(role, 0, classes.mean);
  }
  return fits ? bitsSaved(squares, squaresApart, (CLASSES - 1) * (taps + 1)) : Infinity;
}

/** False if classes would do noticeably better. The class rule must be by slopes, and is then left as it is. */
export function fitOneClass(samples: usize): bool {
  let allowance = CLASSES_LEAST_BITS * roleCount();
  for (let role = 0; role < roleCount(); role++) {
    const mark = arenaMark();
    allowance -= max(0, fitRole(samples, role));
    releaseTo(mark);
    if (!(allowance > 0)) return false;
  }
  setClassRule(false, ALL_CALM);
  return true;
}
