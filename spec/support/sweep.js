// An exhaustive sweep runs whole when CI=true. Otherwise it takes a sample, which SWEEP_SEED chooses.
import { seededRandom } from "./helpers.js";

export const IS_CI = process.env.CI === "true";
const SEED = Number(process.env.SWEEP_SEED ?? 1);

/** All the cases in CI, and otherwise `count` of them, in their order. */
export function sweep(cases, count) {
  const all = [...cases];
  if (IS_CI) return all;
  const random = seededRandom(SEED);
  let wanted = count;
  return all.filter((_, index) => random() * (all.length - index) < wanted && wanted-- > 0);
}

/** How many generated cases to try: `whole` in CI, and otherwise `quick`. */
export const sweepSize = (whole, quick) => (IS_CI ? whole : quick);
