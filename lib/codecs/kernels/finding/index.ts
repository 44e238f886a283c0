// What lib/finding measures in bytes of an unknown format. It only guides guesses, so no decoder needs it.
export { windowStart } from "./window";
export { findStream, walkOn, walkStart, walkLength } from "./streams";
export { setType, rasterBits, sampleBits, makeSignal, correlate, signalStart, marksStart } from "./samples";
export { forgetMatches, generalBits, likestDistance, steadiestRepeat, copiedShare } from "./bytes";
