// The byte loops of TIFF and PNG.
export { reserve, resetArena } from "../shared/arena";
export { expandLzw, expandPackBits, hasEnded, restartBit, restartLength } from "./expand";
export { filterByPaeth, unfilterRow } from "./png-filters";
export { addLeftNeighbours, joinBytePlanes, swapWords } from "./predictors";
