/** A chunk's method id. An id keeps its meaning for ever; 0, for stored bytes, needs no kernel. */
export enum Method {
  Stored,
  Constant,
  Matches,
  Differences,
  Groups,
  Wavefront,
  Mixing,
  Extended,
  Filters,
  Regions,
  /** 10 is for the pieces of sections, and needs no part of this kernel. */
  Apart = 11,
}
