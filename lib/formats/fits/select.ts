// Which cards stay true of a part of an image.
import { asMap, hasEntries, type Metadata, pickEntries, setEntry } from "../../array/metadata.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import type { Shape } from "../../array/shape.js";
import { describes, rangesOf } from "../shared/picture.js";

/** World coordinates. They count from the reference pixel, so they hold for any box once that is moved. */
const COORDINATES =
  /^((WCSAXES|WCSNAME|LONPOLE|LATPOLE|(CRPIX|CRVAL|CDELT|CTYPE|CUNIT|CROTA|CNAME|CRDER|CSYER)\d+|(CD|PC|PV|PS)\d+_\d+)[A-Z]?|(CD|PC)\d{6}|[AB]P?_(ORDER|DMAX|\d+_\d+)|LTV\d|LTM\d_\d|WAT\d_\d+|ROWORDER)$/;
/** Statistics, sections, colour mosaics, plate solutions and tables of distortion, which all count from the corner. */
const OF_THE_WHOLE =
  /^((DATA|GOOD)(MIN|MAX|MEAN)|NGOODPIX|(DATA|TRIM|BIAS|CCD|DET|AMP|ORIG)SEC[A-Z\d]?|BAYERPAT|[XY]BAYROFF|CNPIX\d|AMD(RE)?[XY]\d+|PPO\d|(C[PQ]DIS|C[PQ]ERR|D[PQ])\d[A-Z]?|D2IM.*)$/;

function without(tags: Metadata, isUntrue: (key: string) => boolean): Metadata {
  const kept = pickEntries(tags, (key) => !isUntrue(key) && key !== "shape");
  for (const key of ["comments", "primary"]) if (key in kept) kept[key] = without(asMap(kept[key]), isUntrue);
  return kept;
}

/** The cards that hold whatever has become of the axes. */
export const withoutGeometry = (tags: Metadata): Metadata =>
  without(tags, (key) => COORDINATES.test(key) || OF_THE_WHOLE.test(key));

export function selectCards(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  if (!hasEntries(tags)) return tags;
  const ranges = selection && describes(tags, shape) ? rangesOf(selection) : undefined;
  if (!selection || !ranges?.every(({ step }) => step === 1)) return withoutGeometry(tags);
  const corner = ranges.map(({ start }) => start);
  const kept = without(tags, (key) => OF_THE_WHOLE.test(key));
  if ("primary" in kept) kept.primary = withoutGeometry(asMap(kept.primary));
  const moved = new Map<string, number>();
  for (const key of Object.keys(tags)) {
    // A reference pixel that has no card lies at 0, and must be moved all the same.
    const [, name, axis, version] = /^(CRPIX|CRVAL|CDELT|CTYPE|CD|LTV)(\d+)(?:_\d+)?([A-Z]?)$/.exec(key) ?? [];
    if (name)
      moved.set(`${name === "LTV" ? name : "CRPIX"}${axis}${version}`, corner[shape.length - Number(axis)] ?? 0);
  }
  for (const [key, start] of moved) {
    const [place = 0] = [tags[key]].flat();
    if (start > 0) setEntry(kept, key, Number(place) - start, true);
  }
  kept.shape = selection.shape;
  return kept;
}
