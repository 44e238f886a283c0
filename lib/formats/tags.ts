// What the formats' tags in an array's metadata say, and what of them stays true when the array is changed.
import { asMap, mergeMetadata, type Metadata } from "../array/metadata.js";
import type { ArrayHeader } from "../array/ndarray.js";
import { withoutChannelSteps } from "../array/noise/record.js";
import type { ResolvedSelection } from "../array/selecting/selection.js";
import type { Display, Format, Geometry } from "./format.js";

/** The metadata of a selection; with none, of the array with its axes reversed. */
export function selectMetadata(
  formats: readonly Format[],
  header: ArrayHeader,
  selection?: ResolvedSelection,
): Metadata | undefined {
  let { metadata } = header;
  for (const format of formats) {
    if (selection) metadata = format.selectMetadata?.({ ...header, metadata }, selection, formats) ?? metadata;
  }
  for (const { name, selectTags } of formats) {
    const tags = asMap(metadata?.[name]);
    const selected = selectTags?.(tags, header.shape, selection) ?? tags;
    if (selected !== tags) metadata = mergeMetadata(metadata, { [name]: selected });
  }
  return withoutChannelSteps(metadata);
}

export function displayOf(formats: readonly Format[], header: ArrayHeader): Display {
  const tagged = formats.filter(({ name }) => header.metadata?.[name] !== undefined);
  return Object.assign({}, ...tagged.map((format) => format.display?.(header))) as Display;
}

/** What the first format that has tags in the metadata says of the axes and the values' scale. */
export async function taggedGeometry(formats: readonly Format[], header: ArrayHeader): Promise<Geometry> {
  const format = formats.find(({ name, geometry }) => geometry && header.metadata?.[name] !== undefined);
  return (await format?.geometry?.(header)) ?? {};
}

/** The keys under which the metadata has tags that describe the values' layout. */
export const tagKeysOf = (formats: readonly Format[]): string[] =>
  formats.filter((format) => format.selectTags).map(({ name }) => name);
