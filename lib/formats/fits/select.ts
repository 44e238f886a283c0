// Which cards stay true of a part of an image.
import { asMap, hasEntries, type Metadata, pickEntries, setEntry } from "../../array/metadata.js";
import type { ResolvedSelection } from "../../array/selecting/selection.js";
import type { Shape } from "../../array/shape.js";
import { describes, rangesOf } from "../shared/picture.js";

/** World coordinates. They count from the reference pixel, so they hold for any box once that is moved. */
const COORDINATES =
  /^((WCSAXES|WCSNAME|LONPOLE|LATPOLE|(CRPIX|CRVAL|CDELT|CTYPE|CUNIT|CROTA|CNAME|CRDER|CSYER)\d+|(CD|PC|PV|PS)\d+_\d+)[A-Z]?|(CD|PC)\d{6}|[AB]P?_(ORDER|DMAX|\d+_\d+)|LTV\d|LTM\d_\d|WAT\d_\d+|WCSDIM|ROWORDER)$/;
/** A sky survey's plate solution counts from the corner of the plate, and CNPIX says where on it the image starts. */
const PLATE_SOLUTION = /^(CNPIX\d|AMD(RE)?[XY]\d+|PPO\d|[XY]PIXELSZ?|PLT(RA[HMS]|DEC(SN|[DMS])|SCALE))$/;
/** Statistics, sections and colour mosaics, which count from the corner as distortions do. */
const OF_THE_WHOLE =
  /^((DATA|GOOD)(MIN|MAX|MEAN)|NGOODPIX|(DATA|TRIM|BIAS|CCD|DET|AMP|ORIG)SEC[A-Z\d]?|BAYERPAT|[XY]BAYROFF)$/;
export const DISTORTION = /^((C[PQ]DIS|C[PQ]ERR|D[PQ])\d[A-Z]?|D2IM.*)$/;

export const isOfTheWhole = (key: string): boolean => OF_THE_WHOLE.test(key) || DISTORTION.test(key);
export const isCoordinate = (key: string): boolean => COORDINATES.test(key) || PLATE_SOLUTION.test(key);

function without(tags: Metadata, isUntrue: (key: string) => boolean): Metadata {
  const kept = pickEntries(tags, (key) => !isUntrue(key) && key !== "shape");
  for (const key of ["comments", "primary"]) if (key in kept) kept[key] = without(asMap(kept[key]), isUntrue);
  return kept;
}

/** The cards that hold whatever has become of the axes. */
export const withoutGeometry = (tags: Metadata): Metadata =>
  without(tags, (key) => isCoordinate(key) || isOfTheWhole(key));

/** The cards of a box that starts at `corner`, which is by FITS's order of axes. */
function movedTo(tags: Metadata, corner: number[]): Metadata {
  const kept = without(tags, isOfTheWhole);
  const moves = new Map<string, number>();
  for (const key of Object.keys(tags)) {
    // A reference pixel that has no card lies at 0, and must be moved all the same.
    const [, name, axis, version] = /^(CRPIX|CRVAL|CDELT|CTYPE|CD|LTV|LTM)(\d+)(?:_\d+)?([A-Z]?)$/.exec(key) ?? [];
    if (name) moves.set(`${name.startsWith("LT") ? "LTV" : "CRPIX"}${axis}${version}`, -corner[Number(axis) - 1]);
    if (/^(CNPIX\d|AMDX1)$/.test(key)) moves.set("CNPIX1", corner[0]).set("CNPIX2", corner[1]);
  }
  for (const [key, move] of moves) {
    const [place = 0] = [tags[key]].flat();
    if (move) setEntry(kept, key, Number(place) + move, !key.startsWith("CNPIX"));
  }
  return kept;
}

export function selectCards(tags: Metadata, shape: Shape, selection?: ResolvedSelection): Metadata {
  if (!hasEntries(tags)) return tags;
  const ranges = selection && describes(tags, shape) ? rangesOf(selection) : undefined;
  if (!selection || !ranges?.every(({ step }) => step === 1)) return withoutGeometry(tags);
  const corner = ranges.map(({ start }) => start).reverse();
  const kept = movedTo(tags, corner);
  const primary = asMap(tags.primary);
  if ("primary" in kept) kept.primary = tags.INHERIT === true ? movedTo(primary, corner) : withoutGeometry(primary);
  kept.shape = selection.shape;
  return kept;
}
