// Files beside an image that say something about it, such as where on Earth it lies.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { identityOf } from "../../io/fs/paths.js";

/** These take the place of the image's ending. */
const IN_PLACE = [
  ...[".tfw", ".tifw", ".tiffw", ".pgw", ".pngw", ".wld", ".prj", ".aux", ".rpb", ".imd", "_rpc.txt"],
  ...[".json", ".xml", ".yaml", ".yml", ".txt", ".xmp", "_metadata.txt", ".companion.ome"],
  ...[".bval", ".bvec", ".mdoc", ".rawtlt", ".hdr"],
];
/** These follow it. */
const AFTER = [".aux.xml", ".ovr", ".msk", ".json", ".xml", ".mdoc", ".hdr"];

/** The names of an image's sidecars. Asking for each is quicker than listing a large folder for every image in it. */
export async function sidecarsOf(path: string): Promise<string[]> {
  const stems = new Set([/(\.ome)?\.\w+(\.(gz|bz2|xz|fz))?$/i, /\.\w+$/].map((ending) => path.replace(ending, "")));
  const candidates = [...[...stems].map((stem) => [stem, IN_PLACE] as const), [path, AFTER] as const].flatMap(
    ([start, endings]) => endings.flatMap((ending) => [start + ending, start + ending.toUpperCase()]),
  );
  // Where letter case makes no difference, two of these are one file.
  const found = new Map([[await identityOf(path), path]]);
  for (const candidate of candidates.filter((each) => existsSync(each))) {
    const identity = await identityOf(candidate);
    if (!found.has(identity)) found.set(identity, candidate);
  }
  return [...found.values()].slice(1).map((each) => basename(each));
}
